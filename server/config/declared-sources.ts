// Reads the config key `sources`. Its settings are checked by the schema of `PATCH /sources/{id}`.
import { Ajv, type ValidateFunction } from 'ajv';
import { type Document, isMap, isNode, isScalar, isSeq } from 'yaml';
import { PIXEL_NOISE } from '../../shared/edit-geometry.ts';
import { AUDIO_KINDS, VIDEO_KINDS } from '../../shared/kinds.ts';
import { SourceChanges } from '../../shared/sources.ts';
import type { DeclaredSource } from './declared.ts';
import { yesOrNo } from './settings.ts';
import { entriesOf, isEmpty, type Locate, textOf } from './yaml-nodes.ts';

type Key = keyof SourceChanges;

const KEYS = [...(Object.keys(SourceChanges.properties) as Key[]), 'kind' as const];
const KINDS = [...VIDEO_KINDS, ...AUDIO_KINDS];
const SWITCHES: Key[] = ['keepOn', 'record'];
/** YAML would take a label such as 1.10 for a number, and so change it. */
const TEXTS: Key[] = ['label', 'audio'];

let validate: ValidateFunction | undefined;

function plainValueOf(key: Key, node: unknown, origin: string, document: Document): unknown {
  if (TEXTS.includes(key)) return textOf(node, origin);
  if (!SWITCHES.includes(key)) return isNode(node) ? node.toJS(document) : node;
  const text = textOf(node, origin);
  try {
    return yesOrNo(text);
  } catch (cause) {
    throw new Error(`${origin} is ${JSON.stringify(text)}: expected true or false`, { cause });
  }
}

function settingIn(key: Key, node: unknown, origin: string, document: Document): SourceChanges {
  const setting: SourceChanges = { [key]: plainValueOf(key, node, origin, document) };
  validate ??= new Ajv({ coerceTypes: true, allowUnionTypes: true, strict: false }).compile(SourceChanges);
  const [error] = (validate(setting) ? [] : validate.errors) ?? [];
  if (error) {
    const part = error.instancePath.split('/').slice(2).join('/');
    const specifics = [error.params.allowedValues ?? error.params.additionalProperty ?? []].flat().filter(Boolean);
    const rule = error.keyword === 'not' ? 'must be a number' : error.message?.replace(',null', '');
    throw new Error(
      `${origin}: ${part && `${part} `}${rule}${specifics.length > 0 ? `: ${specifics.join(', ')}` : ''}`,
    );
  }
  // Validation turns 0 and false into null, which would silently mean no masks.
  if (setting[key] === null) throw new Error(`${origin} is not valid: leave the key out for the default`);
  const { x = 0, y = 0, width = 1, height = 1 } = setting.crop ?? {};
  if (Math.max(x + width, y + height) > 1 + PIXEL_NOISE) throw new Error(`${origin} reaches past the picture's edge`);
  return setting;
}

function sourceIn(idNode: unknown, map: unknown, at: Locate, document: Document): DeclaredSource {
  const where = at(idNode);
  const id = textOf(idNode, `the source in ${where}`);
  if (!/^[\w.-]{1,200}$/.test(id))
    throw new Error(`${where}: ${JSON.stringify(id)} is no source's id; \`pipeglass sources\` lists them`);
  const settings = {};
  let kind: DeclaredSource['kind'];
  for (const [key, { value, origin }] of isEmpty(map) ? [] : entriesOf(map, KEYS, at)) {
    if (key !== 'kind') Object.assign(settings, settingIn(key, value, origin, document));
    else {
      kind = KINDS.find((each) => each === textOf(value, origin));
      if (!kind) throw new Error(`${origin}: expected one of ${KINDS.join(', ')}`);
    }
  }
  return { id, kind, settings, where };
}

/** A source that has no settings may also be an item of a list. */
function pairsOf(node: unknown, at: Locate): { key: unknown; value: unknown }[] {
  if (isMap(node)) return node.items;
  if (isSeq(node)) return node.items.flatMap((item) => pairsOf(item, at));
  if (isScalar(node)) return isEmpty(node) ? [] : [{ key: node, value: null }];
  throw new Error(`sources in ${at(node)}: expected ids, each with its settings`);
}

export function sourcesIn(node: unknown, at: Locate, document: Document): DeclaredSource[] {
  const sources = pairsOf(node, at).map(({ key, value }) => sourceIn(key, value, at, document));
  const twin = sources.find(({ id }, index) => sources.findIndex((other) => other.id === id) !== index);
  if (twin) throw new Error(`the source ${twin.id} in ${twin.where} is there twice: remove one`);
  return sources;
}
