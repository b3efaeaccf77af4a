import { systemClock } from '../../base/clock.ts';
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import type { AudioSettings, Command } from '../messages.ts';
import { type PackedReport, packingFrames } from '../packed-frame.ts';
import { AudioJob } from './job.ts';

raisePriorityForSound();
serveThread<AudioSettings, Command, PackedReport>(
  (settings, parent) => new AudioJob(settings, packingFrames(parent), systemClock),
);
