/** Returns a function that gives the same numbers from 0 to 1 for the same seed. */
export function seededRandom(seed) {
  let state = (seed * 2_654_435_761) % 0x7fffffff;
  return () => {
    state = (state * 48_271) % 0x7fffffff;
    return state / 0x7fffffff;
  };
}
