// libpipewire's constants in use, under the names that its headers give them after `PW_`.

export const PERM = { R: 0o400, W: 0o200, X: 0o100, M: 0o010, L: 0o020 } as const;
export const ID = { CORE: 0, ANY: 0xffffffff } as const;
export const DIRECTION = { INPUT: 0, OUTPUT: 1 } as const;
export const NODE_STATE = { ERROR: -1, CREATING: 0, SUSPENDED: 1, IDLE: 2, RUNNING: 3 } as const;
export const LINK_STATE = {
  ERROR: -2,
  UNLINKED: -1,
  INIT: 0,
  NEGOTIATING: 1,
  ALLOCATING: 2,
  PAUSED: 3,
  ACTIVE: 4,
} as const;
