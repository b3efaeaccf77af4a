import { distance } from 'fastest-levenshtein';

const MIN_PART_LENGTH = 4;
const lettersOf = (word: string) => [...word].sort().join('');

/** A typo changes at most a third of a word, or mixes its letters up. A word may also be cut short, or made longer. */
function isAlike(given: string, known: string): boolean {
  if (distance(given, known) <= Math.max(Math.floor(known.length / 3), 1)) return true;
  if (lettersOf(given) === lettersOf(known)) return true;
  const [shorter = '', longer = ''] = [given, known].sort((a, b) => a.length - b.length);
  return shorter.length >= MIN_PART_LENGTH && longer.includes(shorter);
}

/** Returns the known word that a user most likely meant, or undefined if none is like the given one. */
export function suggest(given: string, known: readonly string[]): string | undefined {
  const alike = known.filter((each) => isAlike(given, each));
  return alike.sort((a, b) => distance(given, a) - distance(given, b))[0];
}
