import type { Static, TSchema } from '../../shared/typebox.ts';
import { fits } from './schema-check.ts';

type Reader<Content> = (stored: unknown, version: unknown) => Content | undefined;
type Writer<Content> = (content: Content) => { version: number };

/** A file in the state folder is damaged, or was written by a newer release. */
export class UnreadableFile extends Error {}

/**
 * Every version that a file in the state folder has had, and the migration from each to the next. A version that has
 * been released never changes, so its schema shares nothing with the API's.
 */
export class Format<Content> {
  /** The newest version. */
  readonly version: number;
  /** What the user loses by deleting a damaged file. */
  readonly ifDeleted: string;
  /**
   * Migrates content of any version to the newest. Returns undefined if the content does not fit the version that it
   * claims.
   */
  readonly read: Reader<Content>;
  /** Returns the content as it is stored, with its version. */
  readonly write: Writer<Content>;

  private constructor(version: number, ifDeleted: string, read: Reader<Content>, write?: Writer<Content>) {
    this.version = version;
    this.ifDeleted = ifDeleted;
    this.read = read;
    this.write = write ?? ((content) => ({ ...content, version }));
  }

  static first<Schema extends TSchema>(schema: Schema, ifDeleted: string): Format<Static<Schema>> {
    return new Format(1, ifDeleted, (stored, version) => (version === 1 && fits(schema, stored) ? stored : undefined));
  }

  /**
   * Adds a version, with the migration from the one before. `asOlder` returns the content in that older version if that
   * loses nothing. It is then stored so, and an older release can still open it.
   */
  next<Schema extends TSchema>(
    schema: Schema,
    migrate: (older: Content) => Static<Schema>,
    asOlder?: (content: Static<Schema>) => Content | undefined,
  ): Format<Static<Schema>> {
    const newest = this.version + 1;
    const read: Reader<Static<Schema>> = (stored, version) => {
      if (version === newest) return fits(schema, stored) ? stored : undefined;
      const older = this.read(stored, version);
      return older === undefined ? undefined : migrate(older);
    };
    const write: Writer<Static<Schema>> = (content) => {
      const older = asOlder?.(content);
      return older === undefined ? Object.assign({}, content, { version: newest }) : this.write(older);
    };
    return new Format(newest, this.ifDeleted, read, write);
  }

  /** Adds a check that a schema cannot make. */
  where(isValid: (content: Content) => boolean): Format<Content> {
    const read: Reader<Content> = (stored, version) => {
      const content = this.read(stored, version);
      return content !== undefined && isValid(content) ? content : undefined;
    };
    return new Format(this.version, this.ifDeleted, read, this.write);
  }

  /** Says why a file that claims this version cannot be read. */
  refusal(path: string, version: unknown): UnreadableFile {
    return Number(version) > this.version
      ? new UnreadableFile(`${path} was written by a newer Pipeglass: upgrade, or choose another --state-dir`)
      : new UnreadableFile(`${path} is damaged: restore it, or delete it ${this.ifDeleted}`);
  }
}
