// The demo's worker. Its sources are real PipeWire nodes, which do work only while something is linked to them.
import { serveThread } from '../../base/thread.ts';
import { publishCamera } from './camera.ts';
import { publishTone } from './tone.ts';

serveThread<string, never, never>((socket, parent) => {
  // One bus path makes them one device, so the tone is paired with the camera. The lowest priority keeps them from
  // displacing the desktop's default devices.
  const properties = { 'device.bus-path': 'pipeglass-demo', 'priority.session': '0' };
  const sources = [publishCamera, publishTone].map((publish) => publish({ socket, properties, onError: parent.fail }));
  return {
    close() {
      for (const source of sources) source.close();
    },
  };
});
