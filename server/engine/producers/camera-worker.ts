// Shows a publisher's frames as a camera.
import { serveThread } from '../../base/thread.ts';
import { CameraJob } from './camera-job.ts';
import type { CameraCommand, CameraSettings, ProducerReport } from './messages.ts';

serveThread<CameraSettings, CameraCommand, ProducerReport>((settings, parent) => new CameraJob(settings, parent));
