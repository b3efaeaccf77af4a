/**
 * Escapes the characters that move a terminal's cursor, start a new line or reorder text, in the way that JSON would.
 */
export const printable = (text: string): string =>
  text.replace(
    /[\p{Control}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
