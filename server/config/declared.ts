// The config keys `tokens` and `sources`, as the rest of the gateway gets them.
import type { SourceKind } from '../../shared/kinds.ts';
import type { Scope } from '../../shared/scopes.ts';
import type { SourceChanges } from '../../shared/sources.ts';

interface Declared {
  /** Names the file and the line, for an error message. */
  readonly where: string;
}

export interface DeclaredToken extends Declared {
  readonly name: string;
  readonly scopes: Scope[];
  readonly sources: string[] | null;
  readonly maxViewers: number | undefined;
  /** The digest of its secret, in hex. */
  readonly sha256: string;
}

/** A token as the file has it. Only the gateway reads `secretFile`, because the user of a command may have no right to. */
export type TokenEntry = Omit<DeclaredToken, 'sha256'> & ({ sha256: string } | { secretFile: string });

export interface DeclaredSource extends Declared {
  readonly id: string;
  /** What to list it as until it has been seen. */
  readonly kind: SourceKind | undefined;
  readonly settings: { [Key in keyof SourceChanges]?: NonNullable<SourceChanges[Key]> };
}
