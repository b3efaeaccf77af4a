import { logUnlessRefusal, messageOf } from '../../base/errors.ts';
import { SOUND } from '../../codecs/sound.ts';
import { createLinks } from '../../graph/links.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import type { Daemon } from '../../pipewire/daemon.ts';
import { type GraphObject, isA } from '../../pipewire/graph.ts';
import type { Catalogue } from '../../sources/catalogue.ts';

export interface OutputLinkOptions {
  pipewire: PipeWireClient;
  catalogue: Catalogue;
  /** The name of the node that has the sound. */
  nodeName: string;
  /** The id of a source of the kind `speakers`. */
  outputId: string;
  /** `isLinked` may have changed. */
  onChange(): void;
  onError(cause: string): void;
}

/**
 * Plays a published sound on one output, also after either has come back. We make the links ourselves, because a
 * session manager might choose another output.
 */
export class OutputLink {
  readonly outputId: string;

  readonly #options: OutputLinkOptions;
  #daemon: Daemon | undefined;
  #node: GraphObject<'Node'> | undefined;
  /** Names the two nodes that were last linked. A pair is linked once, so a link that somebody removes stays removed. */
  #pair: string | undefined;
  #links: GraphObject[] = [];
  #isClosed = false;

  constructor(options: OutputLinkOptions) {
    this.#options = options;
    this.outputId = options.outputId;
    options.pipewire.on('connected', this.#follow);
    options.catalogue.on('target', this.#onSource);
    if (options.pipewire.daemon) this.#follow(options.pipewire.daemon);
  }

  get isLinked(): boolean {
    return this.#links.some((link) => this.#daemon?.graph.has(link));
  }

  close(): void {
    this.#isClosed = true;
    this.#options.pipewire.off('connected', this.#follow);
    this.#options.catalogue.off('target', this.#onSource);
    this.#daemon?.graph.off('changed', this.#onChanged).off('removed', this.#onRemoved);
    this.#unlink();
  }

  readonly #follow = (daemon: Daemon): void => {
    this.#daemon = daemon;
    daemon.graph.on('changed', this.#onChanged).on('removed', this.#onRemoved);
    // A new daemon gives out the same serials again.
    this.#pair = undefined;
    for (const port of daemon.graph.all('Port')) this.#onChanged(port);
  };

  readonly #onSource = (id: string): void => {
    if (id === this.outputId) this.#link();
  };

  readonly #onChanged = (object: GraphObject): void => {
    const node = isA(object, 'Port') ? this.#daemon?.graph.get('Node', object.props['node.id']) : undefined;
    if (node?.props['node.name'] !== this.#options.nodeName) return;
    this.#node = node;
    this.#link();
  };

  readonly #onRemoved = (object: GraphObject): void => {
    if (this.#links.includes(object)) this.#options.onChange();
  };

  #link(): void {
    const { catalogue, onChange, onError } = this.#options;
    const node = this.#node;
    if (!node || !this.#daemon?.graph.has(node)) return;
    const { graph } = this.#daemon;
    const ports = graph.all('Port').filter(({ props }) => Number(props['node.id']) === node.id);
    const hasChannels = ports.filter(({ props }) => props['audio.channel']).length >= SOUND.channels;
    const output = catalogue.find(this.outputId)?.online ? catalogue.nodes(this.outputId)[0] : undefined;
    const pair = `${node.serial} ${output?.key}`;
    if (!hasChannels || !output || pair === this.#pair) return;
    this.#pair = pair;
    createLinks(graph, { output: node.serial, input: output.serial }).then(
      (links) => {
        this.#links = links;
        if (this.#isClosed) this.#unlink();
        else onChange();
      },
      (error) => this.#isClosed || onError(`its sound cannot be played on ${this.outputId}: ${messageOf(error)}`),
    );
  }

  /** A link has gone already if one of its nodes has. */
  #unlink(): void {
    const daemon = this.#daemon;
    for (const link of this.#links.splice(0))
      daemon?.graph.destroy(link).catch((error) => logUnlessRefusal(daemon.log, error));
  }
}
