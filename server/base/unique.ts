/** Returns the items without those that equal an earlier one. Objects are compared by their JSON. */
export function unique<Item>(items: readonly Item[]): Item[] {
  const keyOf = (item: Item) => (typeof item === 'object' ? JSON.stringify(item) : item);
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}
