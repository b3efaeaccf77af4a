import { nullable } from './schema.ts';
import { type Static, Type } from './typebox.ts';

export const Outputs = Type.Object({
  publicUrl: Type.Optional(Type.String({ description: 'Where others reach HTTP, if --public-url is set' })),
  rtsp: nullable(
    Type.Object({ port: Type.Integer(), tls: Type.Boolean({ description: 'The port also takes rtsps://' }) }),
    'Null unless --rtsp-port is set',
  ),
});
export type Outputs = Static<typeof Outputs>;
