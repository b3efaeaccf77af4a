import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { TURBO_JPEG } from '../../../native/jpeg-decoder.ts';
import { MAPPING } from '../../../native/mapping.ts';
import { OFFSETS, V4L2 } from '../../../native/v4l2.ts';
import { META_BYTES } from '../../../server/pipewire/buffer-params.ts';
import { INTERFACES } from '../../../server/pipewire/interfaces.ts';
import { CHOICE_KINDS, POD_TYPES } from '../../../server/pipewire/pod.ts';
import * as pw from '../../../server/pipewire/pw.ts';
import * as spa from '../../../server/pipewire/spa.ts';

const PREFIXES = {
  OBJECT: 'SPA_TYPE_OBJECT_',
  COMMAND: 'SPA_TYPE_COMMAND_',
  BUFFERS: 'SPA_PARAM_BUFFERS_',
  META_PARAM: 'SPA_PARAM_META_',
  HEADER_FLAG: 'SPA_META_HEADER_FLAG_',
  COLOR_RANGE: 'SPA_VIDEO_COLOR_RANGE_',
  COLOR_MATRIX: 'SPA_VIDEO_COLOR_MATRIX_',
  VIDEO_FORMATS: 'SPA_VIDEO_FORMAT_',
};

/** Older headers lack these. The run on PipeWire 1.4 checks them. */
const SINCE = {
  PW_CORE_EVENT_BOUND_PROPS: '0,3,68',
  PW_PERM_L: '0,3,77',
  SPA_CONTROL_UMP: '1,4,0',
  SPA_FORMAT_CONTROL_types: '1,4,0',
};

const named = (prefix, table) =>
  Array.isArray(table)
    ? table.map((name, value) => [prefix + name, value])
    : Object.entries(table).map(([name, value]) => [prefix + name, value]);

const opcodes = (prefix, messages) =>
  Object.entries(messages).map(([name, [opcode]]) => [(prefix + name.replace(/[A-Z]/g, '_$&')).toUpperCase(), opcode]);

test('every constant equals the one in the installed headers', () => {
  const constants = [
    ...Object.entries(spa).flatMap(([name, table]) => named(PREFIXES[name] ?? `SPA_${name}_`, table)),
    ...Object.entries(pw).flatMap(([name, table]) => named(`PW_${name}_`, table)),
    ...named('SPA_TYPE_', POD_TYPES).slice(1),
    ...named('SPA_CHOICE_', CHOICE_KINDS),
    ...Object.entries(INTERFACES).flatMap(([name, { methods, events }]) => [
      ...opcodes(`PW_${name}_METHOD_`, methods),
      ...opcodes(`PW_${name}_EVENT_`, events),
    ]),
    ...Object.entries({ ...V4L2, ...MAPPING, ...TURBO_JPEG }),
    ...Object.entries(OFFSETS).flatMap(([struct, fields]) =>
      Object.entries(fields).map(([field, offset]) => [`offsetof(struct ${struct}, ${field})`, offset]),
    ),
    ['sizeof(struct spa_meta_header)', META_BYTES.Header],
    ['sizeof(struct spa_meta_cursor)', META_BYTES.Cursor],
    ['sizeof(struct spa_meta_bitmap)', META_BYTES.Bitmap],
    ['sizeof(struct spa_meta_videotransform)', META_BYTES.VideoTransform],
    ['sizeof(struct spa_meta_region)', META_BYTES.VideoCrop],
  ];
  const input = [
    '#include <pipewire/pipewire.h>',
    '#include <linux/dma-buf.h>',
    '#include <linux/videodev2.h>',
    '#include <sys/mman.h>',
    '#include <turbojpeg.h>',
    '#include <spa/control/control.h>',
    '#include <spa/param/video/format.h>',
    '#include <spa/param/audio/format.h>',
    '#include <spa/param/props.h>',
    '#include <spa/param/profiler.h>',
    '#include <pipewire/extensions/metadata.h>',
    '#include <pipewire/extensions/profiler.h>',
    ...constants.map(
      ([name, value]) =>
        `#if PW_CHECK_VERSION(${SINCE[name] ?? '0,0,0'})\n_Static_assert(${name} == ${value}, "${name}");\n#endif`,
    ),
  ].join('\n');
  const compile = 'cc -fsyntax-only -D_GNU_SOURCE $(pkg-config --cflags libpipewire-0.3) -x c - 2>&1 || echo failed';
  expect(constants.length).toBeGreaterThan(150);
  expect(execFileSync('sh', ['-c', compile], { input, encoding: 'utf8' })).toBe('');
});
