import { Square } from 'lucide';
import { PUBLISHED_NAME } from '../../shared/kinds.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { type Fields, Form, type Option, Select, TextField } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { startPublishing, stopPublishing, usePublishing } from './publisher.ts';

const WANTED_SIZE = { width: 1280, height: 720 };

async function start({ text }: Fields): Promise<void> {
  const [video, audio] = ['camera', 'microphone'].map((name) => {
    const id = text(name);
    return id !== 'none' && { deviceId: id && { exact: id } };
  });
  if (!video && !audio) throw new Error('choose a camera, a microphone or both');
  await startPublishing(text('name') ?? '', { video: video && { ...video, ...WANTED_SIZE }, audio });
}

function Choices() {
  // A browser names its devices only once the user has allowed one.
  const { value: devices = [] } = useLoaded(() => navigator.mediaDevices.enumerateDevices(), usePublishing().stream);
  const optionsOf = (wanted: MediaDeviceKind): Option[] => [
    ['', 'Default'],
    ...devices
      .filter(({ kind, label, deviceId }) => kind === wanted && label && deviceId !== 'default')
      .map(({ deviceId, label }): Option => [deviceId, label]),
    ['none', 'None'],
  ];
  return (
    <Form verb="Start publishing" onSubmit={start}>
      <TextField
        label="Name on the box"
        name="name"
        defaultValue="browser"
        pattern={PUBLISHED_NAME}
        title="Letters, digits, - and _"
        required
      />
      <div class="pair">
        <Select label="Camera" name="camera" options={optionsOf('videoinput')} />
        <Select label="Microphone" name="microphone" options={optionsOf('audioinput')} />
      </div>
    </Form>
  );
}

export function ThisBrowser() {
  const publishing = usePublishing();
  const { stream, name } = publishing;
  return (
    <Panel title="From this browser">
      <Failure of={publishing} />
      {isSecureContext ? (
        <div hidden={stream !== undefined}>
          <Choices />
        </div>
      ) : (
        <p class="banner">
          Browsers give a camera only to HTTPS pages and to localhost. Start Pipeglass with{' '}
          <code>--tls-self-signed</code> or a certificate.
        </p>
      )}
      {stream && (
        <>
          {stream.getVideoTracks().length > 0 && (
            <video class="own-picture" srcObject={stream} autoplay muted playsInline />
          )}
          <div class="row spread">
            <p>
              Programs on the box see it as <strong>{name}</strong>.
            </p>
            <Button icon={Square} tone="danger" onClick={stopPublishing}>
              Stop publishing
            </Button>
          </div>
        </>
      )}
    </Panel>
  );
}
