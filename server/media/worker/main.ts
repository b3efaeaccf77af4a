import { serveThread } from '../../thread.ts';
import type { CaptureSettings, Command, Report } from '../messages.ts';
import { VideoJob } from './video-job.ts';

serveThread<CaptureSettings, Command, Report>((settings, parent) => new VideoJob(settings, parent));
