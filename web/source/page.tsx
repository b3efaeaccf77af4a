import { Camera, ChartLine, Code, EyeOff, Share2, Unplug } from 'lucide';
import { useRef, useState } from 'preact/hooks';
import type { Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { modeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { saveFile } from '../core/save-file.ts';
import { useAction } from '../core/use-action.ts';
import { Editor } from '../editor/editor.tsx';
import { MaskedTwinNotice } from '../editor/masked-twin.tsx';
import { Button } from '../parts/button.tsx';
import { DialogButton } from '../parts/dialog.tsx';
import { type Option, Select } from '../parts/form.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty, Failure } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { Player } from '../parts/player.tsx';
import type { PipeglassPlayer } from '../player/api.ts';
import { PushToTalk } from '../publish/push-to-talk.tsx';
import { KINDS } from '../sources/kinds.ts';
import { LevelMeter } from '../sources/level-meter.tsx';
import { Marks, Watchers } from '../sources/marks.tsx';
import { ReplayStage } from '../timeline/replay-stage.tsx';
import { Timeline } from '../timeline/timeline.tsx';
import { useRecorded } from '../timeline/use-recorded.ts';
import { useReplay } from '../timeline/use-replay.ts';
import { Controls } from './controls.tsx';
import { DeclaredNote } from './declared.tsx';
import { Elsewhere } from './elsewhere.tsx';
import { ForgetButton } from './forget.tsx';
import { PictureSettings } from './picture-settings.tsx';
import { RecordButton } from './record-button.tsx';
import { Settings } from './settings.tsx';
import { ShareLink } from './share.tsx';
import { Statistics } from './statistics.tsx';

const QUALITIES: Option[] = [
  ['', 'Best'],
  ['1', 'Medium'],
  ['2', 'Low'],
  ['3', 'Lowest'],
];
const CONNECTIONS: Option[] = [
  ['', 'Automatic'],
  ['webrtc', 'WebRTC'],
  ['webcodecs mse', 'WebSocket'],
  ['mse', 'MSE'],
  ['hls', 'HLS'],
  ['mjpeg', 'MJPEG'],
];

function Stage({ source }: { source: Source }) {
  const { id, kind, audio, online } = source;
  const player = useRef<PipeglassPlayer>(null);
  const [rendition, setRendition] = useState('');
  const [transports, setTransports] = useState('');
  const [showsStatistics, setShowsStatistics] = useState(false);
  const action = useAction();
  const { may, sources, nameOf } = useLive();
  const sound = sources.find((each) => each.id === audio);
  const isSoundAway = audio !== null && !sound?.online && sound?.kind !== 'application';
  const hasPicture = !isAudio(kind);
  const snapshot = async () => saveFile(await api.sources.snapshot(id), id, 'jpg');
  return (
    <div class={`stage stack ${hasPicture ? '' : 'sound'}`}>
      <Player element={player} sourceId={id} rendition={rendition} transports={transports} controls>
        {!hasPicture && online && (
          <div class="sound-face">
            <Icon of={KINDS[kind].icon} />
            <LevelMeter id={id} isOn />
          </div>
        )}
        {showsStatistics && <Statistics player={player} hasPicture={hasPicture} />}
      </Player>
      <div class="row toolbar">
        {hasPicture && (
          <Button icon={Camera} disabled={!online} onClick={() => action.run(snapshot)}>
            Snapshot
          </Button>
        )}
        <RecordButton source={source} run={action.run} />
        <Button icon={ChartLine} pressed={showsStatistics} onClick={() => setShowsStatistics(!showsStatistics)}>
          Statistics
        </Button>
        <div class="row">
          {hasPicture && <Select label="Quality" options={QUALITIES} value={rendition} onChange={setRendition} />}
          <Select
            label="Connection"
            options={hasPicture ? CONNECTIONS : CONNECTIONS.slice(0, -1)}
            value={transports}
            onChange={setTransports}
          />
        </div>
      </div>
      {online && isSoundAway && (
        <p class="muted">Its sound, {nameOf(audio)}, is away. It is heard as soon as it is back.</p>
      )}
      {kind === 'camera' && may('play') && <PushToTalk place={id} />}
      <Failure of={action} />
      <Watchers source={source} />
    </div>
  );
}

/** A restarted gateway lists its sources a moment after it answers. The page stays meanwhile, with the viewer's choices. */
function useLastKnown(listed: Source | undefined): Source | undefined {
  const known = useRef(listed);
  known.current = listed ?? (known.current && { ...known.current, online: false });
  return known.current;
}

export function SourcePage({ id }: { id: string }) {
  const { sources, may, mayPlay } = useLive();
  const [isEditing, setEditing] = useState(false);
  const listed = sources.find((each) => each.id === id);
  const source = useLastKnown(listed);
  const replay = useReplay(id);
  const recorded = useRecorded().find((each) => each.id === id);
  const timeline = (recorded || (source?.record && may('recordings'))) && <Timeline key={id} replay={replay} />;
  const replayStage = replay.clip && (
    <ReplayStage
      replay={replay}
      clip={replay.clip}
      hasPicture={!isAudio((source ?? recorded)?.kind ?? 'camera')}
      isLiveThere={listed !== undefined}
    />
  );
  if (!source) {
    return (
      <Page title={id}>
        {replayStage ?? (
          <Empty icon={Unplug} title="That source is not here now">
            It plays as soon as it is back, if your token reaches it. <a href={href('sources')}>See all sources</a>.
          </Empty>
        )}
        {timeline}
      </Page>
    );
  }
  const { kind, devicePath, mode } = source;
  const about = (
    <div class="row">
      <Marks source={source} />
      {[KINDS[kind].one, devicePath, mode && modeText(mode)].filter(Boolean).join(' · ')}
    </div>
  );
  if (!mayPlay(source)) {
    return (
      <Page title={source.name} about={about}>
        <Empty icon={EyeOff} title="Your token shows only its status">
          To play it, a token needs the scope {kind}.
        </Empty>
      </Page>
    );
  }
  const actions = (
    <>
      {may('admin') && listed && !listed.online && !listed.declared && <ForgetButton source={source} />}
      <DialogButton icon={Code} text="Use elsewhere">
        <Elsewhere source={source} />
      </DialogButton>
      {may('share') && (
        <DialogButton icon={Share2} tone="primary" text="Share">
          <ShareLink source={source} />
        </DialogButton>
      )}
    </>
  );
  return (
    <Page title={source.name} about={about} actions={actions}>
      {source.maskedTwin && <MaskedTwinNotice id={id} twin={source.maskedTwin} />}
      <div class="columns">
        <div class="stack">
          {isEditing ? (
            <Editor source={source} onClose={() => setEditing(false)} />
          ) : (
            (replayStage ?? <Stage source={source} />)
          )}
          <Failure of={{ error: source.recordingError }} />
          {!isEditing && timeline}
        </div>
        {listed && may('control') && (
          <div class="stack">
            <DeclaredNote source={source} />
            {!isAudio(kind) && (
              <PictureSettings source={source} isEditing={isEditing} onEdit={() => setEditing(true)} />
            )}
            <Settings source={source} />
            {source.online && <Controls source={source} />}
          </div>
        )}
      </div>
    </Page>
  );
}
