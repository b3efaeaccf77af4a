import dagre from '@dagrejs/dagre';
import type { GraphNode, GraphPort, Patch } from './model.ts';

export interface Point {
  x: number;
  y: number;
}

export interface Layout {
  /** Each node's top left corner, by serial. */
  corners: Map<number, Point>;
  width: number;
  height: number;
}

/** A node's sizes in pixels. The canvas hands them to the style sheet. */
export const NODE = { width: 240, head: 50, row: 26, foot: 6 };
const GAP = { across: 110, down: 24 };
const SCREEN_SHAPE = 1.5;

export const heightOf = ({ input, output }: GraphNode): number =>
  NODE.head + Math.max(input.length, output.length) * NODE.row + NODE.foot;

/** Returns a text that changes whenever the layout would. */
export const shapeOf = ({ nodes, links }: Patch): string =>
  JSON.stringify([
    nodes.map((node) => [node.serial, heightOf(node)]),
    links.map(({ output, input }) => [output.node.serial, input.node.serial]),
  ]);

/**
 * Places linked nodes from left to right. The rest fill columns under them, because dagre would put them all in one
 * column.
 */
export function layOut({ nodes, links }: Patch): Layout {
  const linked = new Set(links.flatMap(({ output, input }) => [output.node, input.node]));
  const flow = new dagre.graphlib.Graph().setGraph({ rankdir: 'LR', ranksep: GAP.across, nodesep: GAP.down });
  for (const node of linked) flow.setNode(String(node.serial), { width: NODE.width, height: heightOf(node) });
  for (const { output, input } of links) flow.setEdge(String(output.node.serial), String(input.node.serial), {});
  dagre.layout(flow);

  const layout: Layout = { corners: new Map(), width: 0, height: 0 };
  function place(node: GraphNode, x: number, y: number): void {
    layout.corners.set(node.serial, { x, y });
    layout.width = Math.max(layout.width, x + NODE.width);
    layout.height = Math.max(layout.height, y + heightOf(node));
  }
  for (const node of linked) {
    const { x, y } = flow.node(String(node.serial));
    place(node, x - NODE.width / 2, y - heightOf(node) / 2);
  }

  const portless = (node: GraphNode) => Number(node.input.length + node.output.length === 0);
  const loose = nodes.filter((node) => !linked.has(node)).toSorted((a, b) => portless(a) - portless(b));
  const pitch = NODE.width + GAP.across;
  const top = layout.height && layout.height + 2 * GAP.down;
  const length = loose.reduce((sum, node) => sum + heightOf(node) + GAP.down, top);
  const columns = Math.max(Math.round(Math.sqrt((SCREEN_SHAPE * length) / pitch)), Math.ceil(layout.width / pitch), 2);
  const bottoms = Array<number>(columns).fill(top);
  for (const node of loose) {
    const y = Math.min(...bottoms);
    const column = bottoms.indexOf(y);
    place(node, column * pitch, y);
    bottoms[column] = y + heightOf(node) + GAP.down;
  }
  return layout;
}

export function socketOf({ corners }: Layout, port: GraphPort): Point {
  const { node, side } = port;
  const { x = 0, y = 0 } = corners.get(node.serial) ?? {};
  return { x: side === 'output' ? x + NODE.width : x, y: y + NODE.head + (node[side].indexOf(port) + 0.5) * NODE.row };
}

/** Returns an SVG path from an output to an input. */
export function cable(from: Point, to: Point): string {
  const reach = Math.max(50, Math.abs(to.x - from.x) / 2);
  return `M${from.x} ${from.y}C${from.x + reach} ${from.y} ${to.x - reach} ${to.y} ${to.x} ${to.y}`;
}
