import { nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

const timing = (description: string) =>
  nullable(Type.Object({ mean: Type.Number(), max: Type.Number() }), `${description}, in µs; null if it never did`);

const measured = {
  id: Type.Integer(),
  serial: nullable(Type.Integer(), 'Null if the node has gone'),
  name: Type.String(),
  quantum: Type.Integer({ description: "Samples in a cycle: a driver's own, or what a follower asks for" }),
  rate: Type.Integer({ description: 'Samples in a second, likewise' }),
  waitUs: timing('From being signalled to waking'),
  busyUs: timing('From waking to finishing'),
  xruns: Type.Integer({ description: "Since it was made. Where the daemon counts none per node, its driver's" }),
};

export const NodeProfile = Type.Object(measured);
export type NodeProfile = Static<typeof NodeProfile>;

export const DriverProfile = Type.Object({
  ...measured,
  cycles: Type.Integer({ description: 'How many were measured' }),
  load: Type.Object(
    { fast: Type.Number(), medium: Type.Number(), slow: Type.Number() },
    { description: "The share of a cycle that the driver's graph takes, as three moving averages" },
  ),
  followers: Type.Array(NodeProfile),
});
export type DriverProfile = Static<typeof DriverProfile>;

export const Profile = Type.Object({ drivers: Type.Array(DriverProfile, { description: 'Those that are running' }) });
export type Profile = Static<typeof Profile>;
