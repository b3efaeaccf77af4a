import { systemClock } from '../../clock.ts';
import { serveThread } from '../../thread.ts';
import type { Command, Report, VideoSettings } from '../messages.ts';
import { VideoJob } from './job.ts';

serveThread<VideoSettings, Command, Report>((settings, parent) => new VideoJob(settings, parent, systemClock));
