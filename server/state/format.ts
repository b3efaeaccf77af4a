import type { Static, TSchema } from '../../shared/typebox.ts';
import { fits } from './schema-check.ts';

type Reader<Content> = (stored: unknown, version: unknown) => Content | undefined;

/** A file in the state folder is damaged, or was written by a newer release. */
export class UnreadableFile extends Error {}

/**
 * Every version that a file in the state folder has had, and the migration from each to the next. A version that has
 * been released never changes, so its schema shares nothing with the API's.
 */
export class Format<Content> {
  /** The newest version, which is the one that is written. */
  readonly version: number;
  /** What the user loses by deleting a damaged file. */
  readonly ifDeleted: string;
  /**
   * Migrates content of any version to the newest. Returns undefined if the content does not fit the version that it
   * claims.
   */
  readonly read: Reader<Content>;

  private constructor(version: number, ifDeleted: string, read: Reader<Content>) {
    this.version = version;
    this.ifDeleted = ifDeleted;
    this.read = read;
  }

  static first<Schema extends TSchema>(schema: Schema, ifDeleted: string): Format<Static<Schema>> {
    return new Format(1, ifDeleted, (stored, version) => (version === 1 && fits(schema, stored) ? stored : undefined));
  }

  /** Adds a version, with the migration from the one before. */
  next<Schema extends TSchema>(schema: Schema, migrate: (older: Content) => Static<Schema>): Format<Static<Schema>> {
    const newest = this.version + 1;
    return new Format(newest, this.ifDeleted, (stored, version) => {
      if (version === newest) return fits(schema, stored) ? stored : undefined;
      const older = this.read(stored, version);
      return older === undefined ? undefined : migrate(older);
    });
  }

  /** Adds a check that a schema cannot make. */
  where(isValid: (content: Content) => boolean): Format<Content> {
    return new Format(this.version, this.ifDeleted, (stored, version) => {
      const content = this.read(stored, version);
      return content !== undefined && isValid(content) ? content : undefined;
    });
  }

  /** Says why a file that claims this version cannot be read. */
  refusal(path: string, version: unknown): UnreadableFile {
    return Number(version) > this.version
      ? new UnreadableFile(`${path} was written by a newer Pipeglass: upgrade, or choose another --state-dir`)
      : new UnreadableFile(`${path} is damaged: restore it, or delete it ${this.ifDeleted}`);
  }
}
