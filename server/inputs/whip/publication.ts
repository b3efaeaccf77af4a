import type { Logger } from 'pino';
import type { Size } from '../../../native/yuv.ts';
import type { Publication as Description } from '../../../shared/publishing.ts';
import type { Caller } from '../../access/grant.ts';
import { nowUs } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import { isAudioCodec, isDecodable } from '../../codecs/table.ts';
import type { CameraCommand, MicrophoneCommand, ProducerReport } from '../../engine/producers/messages.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import type { ReceivedSound } from '../../rtc/audio-receiver.ts';
import { MediaReceiver } from '../../rtc/media-receiver.ts';
import type { PeerConnection } from '../../rtc/peer-connection.ts';
import type { ReceivedTrack } from '../../rtc/sdp/tracks.ts';
import type { OpenedPeer } from '../../rtc/server.ts';
import type { ReceivedPicture } from '../../rtc/video-receiver.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import { FrameGate } from './frame-gate.ts';
import { OutputLink } from './output-link.ts';
import { nodeNamesOf, PublishedNode } from './published-node.ts';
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
  #sender: { peer: PeerConnection; receiver: MediaReceiver; gate: FrameGate | undefined; isLive: boolean } | undefined;
  readonly #silence = new SilenceWatch({
    onQuiet: () => this.#sender?.receiver.video?.requestKeyframe(),
    onSilent: () => this.#camera?.send({ type: 'blank' }),
  });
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
    return this.#sender !== undefined && performance.now() - this.#sender.receiver.heardAt < SILENT_MS;
  }

  get #state(): Description['state'] {
    if (!this.#sender) return 'waiting';
    return this.#sender.isLive ? 'live' : 'connecting';
  }

  describe(): Description {
    const { name } = this.#options;
    const { by } = this;
    const { camera, microphone } = nodeNamesOf(name);
    const receiver = this.#sender?.receiver;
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
      stats: { bytes: 0, frames: 0, ...receiver?.received, loss: receiver?.loss ?? 0 },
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
  feedFrom(by: Caller, tracks: ReceivedTrack[], open: (media: MediaReceiver) => OpenedPeer): OpenedPeer {
    this.by.grant.ended.removeEventListener('abort', this.#onGrantEnded);
    this.by = by;
    by.grant.ended.addEventListener('abort', this.#onGrantEnded);
    this.#sender?.peer.close('its sender came back');
    clearTimeout(this.#linger);
    const receiver = new MediaReceiver(tracks, {
      onPicture: (picture) => this.#onPicture(picture),
      onSound: (sound) => this.#onSound(sound),
    });
    const opened = open(receiver);
    const codec = tracks.map((track) => track.codec).find(isDecodable);
    const sender = { peer: opened.peer, receiver, gate: codec && new FrameGate(codec), isLive: false };
    this.#sender = sender;
    this.session = opened.peer.id;
    this.#dropUnfed(tracks);
    void sender.peer.closed.then((cause) => this.#sender === sender && this.#awaitReturn(cause));
    return opened;
  }

  close(cause: string): Promise<unknown> {
    if (this.#closing) return this.#closing;
    this.#closing = Promise.all([this.#camera?.close(), this.#microphone?.close(), this.#dropped]);
    this.by.grant.ended.removeEventListener('abort', this.#onGrantEnded);
    clearTimeout(this.#linger);
    this.#silence.close();
    this.#output?.close();
    this.#sender?.peer.close(cause);
    this.#sender = undefined;
    this.#options.onClosed(cause);
    return this.#closing;
  }

  /** A sender may come back without its camera or its microphone. That node would stay black or silent for good. */
  #dropUnfed(tracks: readonly ReceivedTrack[]): void {
    const hasPicture = tracks.some(({ codec }) => !isAudioCodec(codec));
    const hasSound = tracks.some(({ codec }) => isAudioCodec(codec));
    const closing = [hasPicture || this.#camera?.close(), hasSound || this.#microphone?.close()];
    this.#dropped = Promise.all([this.#dropped, ...closing]);
    if (!hasSound) this.#microphone = undefined;
    if (hasPicture) return;
    this.#camera = undefined;
    this.#size = undefined;
  }

  #awaitReturn(cause: string): void {
    this.#sender = undefined;
    // The camera goes black, because somebody who stops sending does not expect to be seen any longer.
    this.#camera?.send({ type: 'blank' });
    this.#linger = setTimeout(() => this.close(cause), LINGER_MS);
    this.#setError(cause);
  }

  #onPicture({ data: frame, followsLoss, playAt }: ReceivedPicture): void {
    if (!this.#sender?.gate) return;
    const { gate, peer, receiver } = this.#sender;
    if (followsLoss) gate.onLoss();
    const verdict = gate.check(frame);
    if (verdict.type === 'refuse') peer.close(verdict.cause);
    else if (verdict.type === 'drop') this.#onLoss();
    else {
      const { codec, data, keyframe, size } = verdict;
      const isNew = !this.#camera;
      this.#camera ??= this.#openCamera(size);
      if (keyframe) receiver.video?.onKeyframe();
      if (!this.#camera.send({ type: 'frame', codec, data, keyframe, playAtUs: sharedTimeOf(playAt) })) this.#onLoss();
      this.#silence.onPicture();
      this.#onMedia(isNew);
    }
  }

  #onSound({ packet, lostBefore, playAt }: ReceivedSound): void {
    if (!this.#sender) return;
    const isNew = !this.#microphone;
    this.#microphone ??= this.#openMicrophone();
    this.#microphone.send({ packet: new Uint8Array(packet), lostBefore, playAtUs: sharedTimeOf(playAt) });
    this.#onMedia(isNew);
  }

  #openMicrophone(): PublishedNode<MicrophoneCommand> {
    const { pipewire, name } = this.#options;
    const listener = { onReport: this.#onReport, onFailure: this.#onNodeFailure };
    return new PublishedNode(pipewire, 'microphone', name, this.isDevice ? {} : { properties: ONLY_PLAYED }, listener);
  }

  #openCamera(first: Size): PublishedNode<CameraCommand> {
    const { pipewire, name, size = first, fps } = this.#options;
    this.#size = cameraSize(size);
    const onStart = () => this.#camera && this.#onLoss();
    return new PublishedNode(
      pipewire,
      'camera',
      name,
      { ...this.#size, fps },
      { onStart, onReport: this.#onReport, onFailure: this.#onNodeFailure },
    );
  }

  #onMedia(hasNewNode: boolean): void {
    if (!this.#sender || (this.#sender.isLive && !hasNewNode)) return;
    this.#sender.isLive = true;
    this.#setError(null);
  }

  #onLoss(): void {
    this.#sender?.gate?.onLoss();
    this.#sender?.receiver.video?.requestKeyframe();
  }

  /** A decoder is not started again, because the publisher may have crashed it on purpose. */
  readonly #onReport = (report: ProducerReport): void => {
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
