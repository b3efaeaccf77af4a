import { systemClock } from '../../base/clock.ts';
import { serveThread } from '../../base/thread.ts';
import type { Command, Report, VideoSettings } from '../messages.ts';
import { VideoJob } from './job.ts';

serveThread<VideoSettings, Command, Report>((settings, parent) => new VideoJob(settings, parent, systemClock));
