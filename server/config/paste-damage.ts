// Text that is pasted from a web page, a chat or a document brings things that YAML does not know, and that are often
// invisible. The parser then fails with a message about something else, so this names the real cause.

interface Damage {
  /** Matches the damage in one line. */
  pattern: RegExp;
  /** What the line should have had in its place. */
  repair: string;
  explain(found: string): string;
}

const codePointOf = (character: string) => `U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;

const DAMAGES: Damage[] = [
  {
    pattern: /^\s*(```|~~~).*/g,
    repair: '',
    explain: () => "has a Markdown code fence: delete the fence's first and last line",
  },
  {
    pattern: /[\u00a0\u2000-\u200a\u202f\u205f\u3000]/g,
    repair: ' ',
    explain: (found) => `has a no-break space or its like (${codePointOf(found)}): replace it with an ordinary space`,
  },
  {
    pattern: /[\u00ad\u200b-\u200f\u2060\ufeff]/g,
    repair: '',
    explain: (found) => `has an invisible character (${codePointOf(found)}): delete it, or type the line again`,
  },
  {
    // A URL has no space, comma or bracket before its two slashes.
    pattern: /(?<=^|[\s,{}[\]])(\/\/|\/\*).*|(?<=\d|"|true|false)\/\/ .*/g,
    repair: '',
    explain: (found) => `has a ${found.slice(0, 2)} comment: delete it, or begin it with # instead`,
  },
  {
    pattern: /[\u2018\u2019\u201c\u201d]/g,
    repair: '"',
    explain: (found) => `has a typographic quote (${found}): replace it with a straight one`,
  },
];

/** Each suspect costs one more parse of the file. */
const MAX_SUSPECTS = 50;

/**
 * Returns a message that names the damage which makes the file fail, or undefined if it fails for another reason.
 * A line is to blame only if `failureOf` says something else once that line is repaired.
 */
export function explainPasteDamage(
  text: string,
  path: string,
  failureOf: (text: string) => string | undefined,
): string | undefined {
  const lines = text.split('\n');
  const suspects = lines.flatMap((line, index) =>
    DAMAGES.flatMap((damage) => {
      const found = line.match(damage.pattern)?.[0];
      return found === undefined ? [] : { line, index, damage, found };
    }),
  );
  const failure = failureOf(text);
  const culprit = suspects.slice(0, MAX_SUSPECTS).find(({ line, index, damage }) => {
    const repaired = lines.with(index, line.replace(damage.pattern, damage.repair));
    return failureOf(repaired.join('\n')) !== failure;
  });
  return culprit && `${path} line ${culprit.index + 1} ${culprit.damage.explain(culprit.found)}`;
}
