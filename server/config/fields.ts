import { isMap } from 'yaml';
import { incoherenceOf, SCOPES, type Scope } from '../../shared/scopes.ts';
import { suggest } from '../base/suggest.ts';
import { keyOf } from './settings.ts';
import { entriesOf, itemsOf, type Locate, textOf } from './yaml-nodes.ts';

export interface Rule {
  accepts(text: string): unknown;
  expects: string;
}

export const SECRET: Rule = {
  accepts: (text) => /^[!-~]{16,512}$/.test(text),
  expects: '16 to 512 ASCII characters and no space',
};

/** The keys of one map of the file. Errors do not repeat a value, because it may be the secret. */
export class Fields<Name extends string> {
  readonly #entries: Map<Name, { value: unknown; origin: string }>;
  readonly #map: unknown;
  /** Names the map and its line, for an error message. */
  readonly where: string;

  constructor(what: string, map: unknown, names: readonly Name[], at: Locate) {
    this.#entries = entriesOf(map, names, at);
    this.#map = map;
    this.where = `${what} in ${at(map)}`;
  }

  fail(problem: string): never {
    throw new Error(`${this.where}: ${problem}`);
  }

  /** Whether the key is there, even with no value. */
  names(name: Name): boolean {
    return isMap(this.#map) && this.#map.items.some(({ key }) => String(key).toLowerCase() === name);
  }

  hasAny(names: readonly Name[]): boolean {
    return names.some((name) => this.#entries.has(name));
  }

  text(name: Name, rule?: Rule): string | undefined {
    const entry = this.#entries.get(name);
    const text = entry && textOf(entry.value, entry.origin);
    if (text && rule && !rule.accepts(text)) throw new Error(`${entry?.origin} is not valid: expected ${rule.expects}`);
    return text || undefined;
  }

  needed(name: Name, why: string, rule?: Rule): string {
    const text = this.text(name, rule);
    if (!text) throw new Error(`${this.where} needs ${keyOf(name)}: ${why}`);
    return text;
  }

  items(name: Name): unknown[] {
    return itemsOf(this.#entries.get(name)?.value ?? null);
  }

  /** Takes a list, or one text with commas or spaces between its words. */
  words(name: Name): string[] {
    const texts = this.items(name).map((item) => textOf(item, this.#entries.get(name)?.origin ?? name));
    return [...new Set(texts.flatMap((text) => text.split(/[\s,]+/).filter(Boolean)))];
  }
}

/** Reads the `scopes` and the `sources` of a role or a token. */
export function rightsIn<Name extends string>(
  fields: Fields<Name | 'scopes' | 'sources'>,
  what: 'tokens' | 'roles',
): { scopes: Scope[]; sources: string[] | null } {
  const scopes = fields.words('scopes').map((word) => {
    const meant = suggest(word, [...SCOPES]);
    const hint = meant ? `did you mean ${meant}?` : `the scopes are ${SCOPES.join(', ')}`;
    return SCOPES.find((scope) => scope === word) ?? fields.fail(`there is no scope ${JSON.stringify(word)}; ${hint}`);
  });
  if (scopes.length === 0) fields.fail('it needs scopes');
  const ids = fields.words('sources');
  // Taking an empty list for "all" would give away more than its writer meant to.
  const namesSources = fields.names('sources');
  if (namesSources && ids.length === 0) fields.fail('its sources are empty: name some, or leave the key out for all');
  const rights = { scopes, sources: namesSources ? ids : null };
  const incoherence = incoherenceOf(rights, what);
  return incoherence ? fields.fail(incoherence) : rights;
}
