import { nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

export const Outputs = Type.Object({
  rtsp: nullable(
    Type.Object({ port: Type.Integer(), tls: Type.Boolean({ description: 'The port also takes rtsps://' }) }),
    'Null unless --rtsp-port is set',
  ),
});
export type Outputs = Static<typeof Outputs>;
