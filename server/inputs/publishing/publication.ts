import type { Logger } from 'pino';
import type { Size } from '../../../native/yuv.ts';
import type { Publication as Description } from '../../../shared/publishing.ts';
import type { Caller } from '../../access/grant.ts';
import { nowUs } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { MediaKind } from '../../codecs/codec.ts';
import type {
  CameraCommand,
  MicrophoneCommand,
  ProducerReport,
  WholePicture,
} from '../../engine/producers/messages.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import { FrameGate } from './frame-gate.ts';
import { NewestPicture } from './newest-picture.ts';
import { OutputLink } from './output-link.ts';
import { nodeNamesOf, PublishedNode } from './published-node.ts';
import type { CodedPicture, Sender, SenderListener, SentSound } from './sender.ts';
import { SilenceWatch } from './silence-watch.ts';

/** The nodes stay this long after their publisher has left, so that the programs that use them outlast a reconnect. */
const LINGER_MS = 10_000;
/** A publisher often comes back without having closed its old connection. That gives way after this much silence. */
const SILENT_MS = 2000;

/**
 * A sound that is only to be played is a program's stream, and no microphone that other programs could choose.
 * WirePlumber would give it the volume that it remembers for some other stream of ours.
 */
const ONLY_PLAYED = { 'media.class': 'Stream/Output/Audio', 'state.restore-props': 'false' };

export interface PublicationOptions {
  name: string;
  by: Caller;
  /** The camera's size. Without one, the first picture sets it. */
  size: Size | undefined;
  fps: number;
  /** Whether programs on the box get a camera and a microphone. If not, its sound only plays on an output. */
  isDevice: boolean;
  pipewire: PipeWireClient;
  catalogue: Catalogue;
  log: Logger;
  onChange(): void;
  onClosed(cause: string): void;
}

/** Rounds a size up so that I420's rows need no padding, on which programs disagree. */
const cameraSize = ({ width, height }: Size): Size => ({
  width: 8 * Math.ceil(width / 8),
  height: 2 * Math.ceil(height / 2),
});

/** Turns a time of this thread's `performance.now()` into one that the workers share. */
const sharedTimeOf = (timeMs: number) => nowUs() + (timeMs - performance.now()) * 1000;

/** The connection that feeds a publication now. */
interface Feeding {
  readonly sender: Sender;
  /** The kinds of media that have come from it. */
  readonly kinds: Set<MediaKind>;
  gate?: FrameGate | undefined;
}

/** One name's camera and microphone, and the connection that now feeds them. It owns all three. */
export class Publication {
  /** Who opened its newest connection. It ends with that caller's grant. */
  by: Caller;
  /** The id of its newest connection. */
  session: string | undefined;
  readonly isDevice: boolean;

  readonly #options: PublicationOptions;
  readonly #startedAt = new Date().toISOString();
  readonly #onGrantEnded = () => void this.close(messageOf(this.by.grant.ended.reason));
  #feeding: Feeding | undefined;
  readonly #silence = new SilenceWatch({
    onQuiet: () => this.#feeding?.sender.askIfThere(),
    onSilent: () => this.#blank(),
  });
  readonly #newest = new NewestPicture((picture) => this.#camera?.send({ type: 'picture', picture }) ?? false);
  #output: OutputLink | undefined;
  #camera: PublishedNode<CameraCommand> | undefined;
  #microphone: PublishedNode<MicrophoneCommand> | undefined;
  #size: Size | undefined;
  #error: string | null = null;
  #linger: NodeJS.Timeout | undefined;
  /** Settles once the nodes that a later sender did not need have gone. */
  #dropped: Promise<unknown> | undefined;
  #closing: Promise<unknown> | undefined;

  constructor(options: PublicationOptions) {
    this.#options = options;
    this.by = options.by;
    this.isDevice = options.isDevice;
  }

  get isInUse(): boolean {
    return this.#feeding !== undefined && performance.now() - this.#feeding.sender.heardAt < SILENT_MS;
  }

  get #state(): Description['state'] {
    if (!this.#feeding) return 'waiting';
    return this.#feeding.kinds.size > 0 ? 'live' : 'connecting';
  }

  describe(): Description {
    const { name } = this.#options;
    const { by } = this;
    const { camera, microphone } = nodeNamesOf(name);
    return {
      name,
      state: this.#state,
      error: this.#error,
      token: by.grant.holder,
      address: by.address,
      startedAt: this.#startedAt,
      camera: this.#camera ? camera : null,
      microphone: this.#microphone && this.isDevice ? microphone : null,
      playsOn: this.#output?.outputId ?? null,
      isPlaying: this.#output?.isLinked ?? false,
      size: this.#size ?? null,
      stats: this.#feeding?.sender.stats ?? { bytes: 0, frames: 0, loss: 0 },
    };
  }

  /** Plays its sound on that output, and no longer on any other. */
  playOn(outputId: string | undefined): void {
    if (outputId === this.#output?.outputId) return;
    const { pipewire, catalogue, name } = this.#options;
    const options = { pipewire, catalogue, nodeName: nodeNamesOf(name).microphone };
    this.#output?.close();
    this.#output = outputId
      ? new OutputLink({
          ...options,
          outputId,
          onChange: this.#options.onChange,
          onError: (cause) => this.#setError(cause),
        })
      : undefined;
    if (this.session) this.#options.onChange();
  }

  /** Takes its media from the connection that `open` makes, in place of any earlier one. */
  feedFrom<Opened extends Sender>(by: Caller, open: (listener: SenderListener) => Opened): Opened {
    this.by.grant.ended.removeEventListener('abort', this.#onGrantEnded);
    this.by = by;
    by.grant.ended.addEventListener('abort', this.#onGrantEnded);
    this.#feeding?.sender.close('its sender came back');
    clearTimeout(this.#linger);
    const sender = open({
      onCodedPicture: (picture) => this.#onCodedPicture(picture),
      onWholePicture: (picture) => this.#onWholePicture(picture),
      onUnchanged: () => this.#silence.onPicture(),
      onSound: (sound) => this.#onSound(sound),
    });
    const feeding: Feeding = { sender, kinds: new Set() };
    this.#feeding = feeding;
    this.session = sender.id;
    if (sender.kinds) this.#keepOnly(sender.kinds);
    else this.#linger = setTimeout(() => this.#keepOnly([...feeding.kinds]), LINGER_MS);
    void sender.closed.then((cause) => this.#feeding === feeding && this.#awaitReturn(cause));
    return sender;
  }

  close(cause: string): Promise<unknown> {
    if (this.#closing) return this.#closing;
    this.#closing = Promise.all([this.#camera?.close(), this.#microphone?.close(), this.#dropped]);
    this.by.grant.ended.removeEventListener('abort', this.#onGrantEnded);
    clearTimeout(this.#linger);
    this.#silence.close();
    this.#output?.close();
    this.#newest.clear();
    this.#feeding?.sender.close(cause);
    this.#feeding = undefined;
    this.#options.onClosed(cause);
    return this.#closing;
  }

  /** A sender may come back without its camera or its microphone. That node would stay black or silent for good. */
  #keepOnly(kinds: readonly MediaKind[]): void {
    const camera = kinds.includes('video') ? undefined : this.#camera;
    const microphone = kinds.includes('audio') ? undefined : this.#microphone;
    this.#dropped = Promise.all([this.#dropped, camera?.close(), microphone?.close()]);
    if (microphone) this.#microphone = undefined;
    if (camera) {
      this.#camera = undefined;
      this.#size = undefined;
    }
    if (camera || microphone) this.#options.onChange();
  }

  #awaitReturn(cause: string): void {
    this.#feeding = undefined;
    // The camera goes black, because somebody who stops sending does not expect to be seen any longer.
    this.#blank();
    clearTimeout(this.#linger);
    this.#linger = setTimeout(() => this.close(cause), LINGER_MS);
    this.#setError(cause);
  }

  #blank(): void {
    this.#newest.clear();
    this.#camera?.send({ type: 'blank' });
  }

  #onCodedPicture({ codec, data: frame, followsLoss, playAt }: CodedPicture): void {
    const feeding = this.#feeding;
    if (!feeding) return;
    feeding.gate ??= new FrameGate(codec);
    if (followsLoss) feeding.gate.onLoss();
    const verdict = feeding.gate.check(frame);
    if (verdict.type === 'refuse') feeding.sender.close(verdict.cause);
    else if (verdict.type === 'drop') this.#onLoss();
    else {
      const { data, keyframe, size } = verdict;
      this.#camera ??= this.#openCamera(size);
      if (keyframe) feeding.sender.onKeyframe();
      if (!this.#camera.send({ type: 'frame', codec, data, keyframe, playAtUs: sharedTimeOf(playAt) })) this.#onLoss();
      this.#onMedia(feeding, 'video');
    }
  }

  #onWholePicture(picture: WholePicture): void {
    if (!this.#feeding) return;
    this.#camera ??= this.#openCamera(picture);
    this.#newest.offer(picture);
    this.#onMedia(this.#feeding, 'video');
  }

  #onSound({ playAt, ...sound }: SentSound): void {
    if (!this.#feeding) return;
    this.#microphone ??= this.#openMicrophone();
    // The copy has memory of its own. A view would take all of its buffer to the worker.
    this.#microphone.send({ ...sound, packet: new Uint8Array(sound.packet), playAtUs: sharedTimeOf(playAt) });
    this.#onMedia(this.#feeding, 'audio');
  }

  #openMicrophone(): PublishedNode<MicrophoneCommand> {
    const { pipewire, name } = this.#options;
    const listener = { onReport: this.#onReport, onFailure: this.#onNodeFailure };
    return new PublishedNode(pipewire, 'microphone', name, this.isDevice ? {} : { properties: ONLY_PLAYED }, listener);
  }

  #openCamera(first: Size): PublishedNode<CameraCommand> {
    const { pipewire, name, size = first, fps } = this.#options;
    this.#size = cameraSize(size);
    const onStart = () => {
      this.#newest.onWorkerFree();
      if (this.#camera) this.#onLoss();
    };
    return new PublishedNode(
      pipewire,
      'camera',
      name,
      { ...this.#size, fps },
      { onStart, onReport: this.#onReport, onFailure: this.#onNodeFailure },
    );
  }

  #onMedia({ kinds }: Feeding, kind: MediaKind): void {
    if (kind === 'video') this.#silence.onPicture();
    if (kinds.has(kind)) return;
    kinds.add(kind);
    this.#setError(null);
  }

  #onLoss(): void {
    this.#feeding?.gate?.onLoss();
    this.#feeding?.sender.requestKeyframe();
  }

  /** A decoder is not started again, because the publisher may have crashed it on purpose. */
  readonly #onReport = (report: ProducerReport): void => {
    if (report.type === 'taken') {
      if (report.fault) this.#feeding?.sender.close(report.fault);
      this.#newest.onWorkerFree();
      return;
    }
    if (report.type === 'damaged') {
      this.#onLoss();
      return;
    }
    this.#options.log.warn({ name: this.#options.name, cause: report.cause }, "a publisher's decoder died");
    this.#error = `its decoder died: ${report.cause}`;
    void this.close(this.#error);
  };

  readonly #onNodeFailure = ({ message }: Error): void => {
    this.#options.log.warn({ name: this.#options.name, cause: message }, "a publisher's node failed");
    this.#setError(`a node had to be made again: ${message}`);
  };

  #setError(error: string | null): void {
    this.#error = error;
    this.#options.onChange();
  }
}
