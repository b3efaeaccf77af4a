/** Returns a handler for a failure that the player can do without. The cause goes to the console. */
export const logCause =
  (what: string) =>
  (cause: unknown): undefined => {
    console.debug(`Pipeglass: ${what}`, cause);
  };
