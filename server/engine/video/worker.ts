import { systemClock } from '../../base/clock.ts';
import { serveThread } from '../../base/thread.ts';
import type { Command, VideoSettings } from '../messages.ts';
import { type PackedReport, packingFrames } from '../packed-frame.ts';
import { VideoJob } from './job.ts';

serveThread<VideoSettings, Command, PackedReport>(
  (settings, parent) => new VideoJob(settings, packingFrames(parent), systemClock),
);
