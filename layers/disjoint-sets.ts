/** A union-find structure over items numbered from 0. */
export class DisjointSets {
  private readonly parents: Int32Array;
  private readonly sizes: Int32Array;

  constructor(size: number) {
    this.parents = Int32Array.from({ length: size }, (_, item) => item);
    this.sizes = new Int32Array(size).fill(1);
  }

  /** The representative of an item's set, which is the same for every item in that set. */
  rootOf(item: number): number {
    const { parents } = this;
    let root = item;
    while (parents[root] !== root) root = parents[root] = parents[parents[root]];
    return root;
  }

  join(a: number, b: number): void {
    const from = this.rootOf(a);
    const to = this.rootOf(b);
    if (from === to) return;
    this.parents[from] = to;
    this.sizes[to] += this.sizes[from];
  }

  /** The number of items in an item's set. */
  sizeOf(item: number): number {
    return this.sizes[this.rootOf(item)];
  }
}
