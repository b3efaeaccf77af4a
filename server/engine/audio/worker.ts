import { systemClock } from '../../base/clock.ts';
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import type { AudioSettings, Command, Report } from '../messages.ts';
import { AudioJob } from './job.ts';

raisePriorityForSound();
serveThread<AudioSettings, Command, Report>((settings, parent) => new AudioJob(settings, parent, systemClock));
