import { systemClock } from '../../clock.ts';
import { serveThread } from '../../thread.ts';
import type { AudioSettings, Command, Report } from '../messages.ts';
import { AudioJob } from './job.ts';

serveThread<AudioSettings, Command, Report>((settings, parent) => new AudioJob(settings, parent, systemClock));
