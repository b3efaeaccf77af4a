import { systemClock } from '../../base/clock.ts';
import { serveThread } from '../../base/thread.ts';
import type { AudioSettings, Command, Report } from '../messages.ts';
import { AudioJob } from './job.ts';

serveThread<AudioSettings, Command, Report>((settings, parent) => new AudioJob(settings, parent, systemClock));
