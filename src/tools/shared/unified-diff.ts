const CONTEXT_LINES = 3;
/** Past this many edits a stretch is shown as replaced whole, which is valid if not the shortest. */
const MAX_SEARCH_DEPTH = 4096;

/** One file, with a mark on each line that the other lacks. */
interface Side {
  readonly lines: readonly string[];
  readonly changed: boolean[];
}

/** Lines `from` up to `to` of the old file give way to lines `newFrom` up to `newTo` of the new. */
interface Change {
  readonly from: number;
  readonly to: number;
  readonly newFrom: number;
  readonly newTo: number;
}

/** A point on a shortest edit path, by Myers' search from both ends. The first and last items must differ. */
function midpoint(a: Int32Array, b: Int32Array): [x: number, y: number] | undefined {
  const depthLimit = Math.min(Math.ceil((a.length + b.length) / 2), MAX_SEARCH_DEPTH);
  const centre = depthLimit + 1;
  const skew = a.length - b.length;
  // For each diagonal x - y, how far along `a` the search from that end has come.
  const reach = [0, 1].map(() => new Int32Array(2 * centre + 1).fill(-1));
  for (let depth = 0; depth <= depthLimit; depth++) {
    for (const backwards of [false, true]) {
      const [own, other] = [reach[+backwards]!, reach[+!backwards]!];
      for (let step = -depth; step <= depth; step += 2) {
        const diagonal = backwards ? step : -step;
        const [left, above] = [own[centre + diagonal - 1]!, own[centre + diagonal + 1]!];
        const byDeleting = left >= 0 && left < a.length ? left + 1 : -1;
        const byInserting = above - diagonal <= b.length ? above : -1;
        let x = depth === 0 ? 0 : Math.max(byDeleting, byInserting);
        if (x < 0) continue;
        let y = x - diagonal;
        while (x < a.length && y < b.length && (backwards ? a.at(-1 - x) === b.at(-1 - y) : a[x] === b[y])) {
          x++;
          y++;
        }
        own[centre + diagonal] = x;
        const met = other[centre + skew - diagonal] ?? -1;
        if (met >= 0 && x + met >= a.length) return backwards ? [a.length - x, b.length - y] : [x, y];
      }
    }
  }
  return undefined;
}

/** Reports the positions of a longest common subsequence. */
function align(
  a: Int32Array,
  b: Int32Array,
  x: number,
  y: number,
  pair: (x: number, y: number) => void,
): void {
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  let tail = 0;
  for (; head < shorter && a[head] === b[head]; head++) pair(x + head, y + head);
  for (; head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail); tail++) {
    pair(x + a.length - 1 - tail, y + b.length - 1 - tail);
  }
  if (head + tail === shorter) return;

  const [restA, restB] = [a.subarray(head, a.length - tail), b.subarray(head, b.length - tail)];
  const middle = midpoint(restA, restB);
  if (!middle) return;
  align(restA.subarray(0, middle[0]), restB.subarray(0, middle[1]), x + head, y + head, pair);
  align(
    restA.subarray(middle[0]),
    restB.subarray(middle[1]),
    x + head + middle[0],
    y + head + middle[1],
    pair,
  );
}

function markChanges(before: readonly string[], after: readonly string[]): [Side, Side] {
  // A line that only one file has is changed for certain, and need not slow the search.
  const inAfter = new Set(after);
  const numbers = new Map(before.filter((line) => inAfter.has(line)).map((line, index) => [line, index]));
  const prepare = (lines: readonly string[]): Side & { places: number[]; items: Int32Array } => {
    const places = [...lines.keys()].filter((index) => numbers.has(lines[index]!));
    const items = Int32Array.from(places, (index) => numbers.get(lines[index]!)!);
    return { lines, changed: lines.map(() => true), places, items };
  };
  const [old, fresh] = [prepare(before), prepare(after)];
  align(old.items, fresh.items, 0, 0, (x, y) => {
    old.changed[old.places[x]!] = false;
    fresh.changed[fresh.places[y]!] = false;
  });
  return [old, fresh];
}

/** Among equal lines a run of changes can slide. It joins its neighbours, then rests opposite a change or low down. */
function slideRuns({ lines, changed }: Side, other: Side): void {
  // Places are counted in unchanged lines, which both sides share.
  const opposite = new Set<number>();
  let place = 0;
  for (const isChanged of other.changed) isChanged ? opposite.add(place) : place++;

  let [start, end] = [0, 0];
  const slideUp = (): void => {
    [changed[--start], changed[--end]] = [true, false];
    place--;
  };
  for (place = 0; start < lines.length; start = end) {
    end = start + 1;
    if (!changed[start]) {
      place++;
      continue;
    }
    let highestPlace = place;
    for (let length = 0; length !== end - start; ) {
      while (changed[end]) end++;
      length = end - start;
      while (start > 0 && lines[start - 1] === lines[end - 1]) {
        slideUp();
        while (changed[start - 1]) start--;
      }
      highestPlace = place;
      while (end < lines.length && lines[start] === lines[end]) {
        [changed[start++], changed[end++]] = [false, true];
        place++;
        while (changed[end]) end++;
      }
    }
    let rest = place;
    while (rest >= highestPlace && !opposite.has(rest)) rest--;
    while (rest >= highestPlace && place > rest) slideUp();
  }
}

function groupIntoHunks(old: Side, fresh: Side): Change[][] {
  const hunks: Change[][] = [];
  for (let x = 0, y = 0; x < old.lines.length || y < fresh.lines.length; x++, y++) {
    const [from, newFrom] = [x, y];
    while (old.changed[x]) x++;
    while (fresh.changed[y]) y++;
    if (x === from && y === newFrom) continue;
    const previous = hunks.at(-1)?.at(-1);
    if (!previous || from - previous.to > 2 * CONTEXT_LINES) hunks.push([]);
    hunks.at(-1)?.push({ from, to: x, newFrom, newTo: y });
  }
  return hunks;
}

function formatRange(from: number, to: number): string {
  return to - from === 1 ? `${to}` : `${to === from ? from : from + 1},${to - from}`;
}

function formatHunk(hunk: readonly Change[], before: readonly string[], after: readonly string[]): string {
  const [first, last] = [hunk[0]!, hunk.at(-1)!];
  const lead = Math.min(CONTEXT_LINES, first.from);
  const trail = Math.min(CONTEXT_LINES, before.length - last.to);
  const show = (mark: string, lines: readonly string[], from: number, to: number): string =>
    lines.slice(from, to).reduce((text, line) => `${text}${mark}${line}\n`, '');

  let text = `@@ -${formatRange(first.from - lead, last.to + trail)}`;
  text += ` +${formatRange(first.newFrom - lead, last.newTo + trail)} @@\n`;
  let shown = first.from - lead;
  for (const { from, to, newFrom, newTo } of hunk) {
    text += show(' ', before, shown, from) + show('-', before, from, to) + show('+', after, newFrom, newTo);
    shown = to;
  }
  return text + show(' ', before, shown, shown + trail);
}

/** The hunks of `diff -u`, without the two lines that name the files. Empty if the lines are the same. */
export function unifiedDiff(before: readonly string[], after: readonly string[]): string {
  const [old, fresh] = markChanges(before, after);
  slideRuns(old, fresh);
  slideRuns(fresh, old);
  return groupIntoHunks(old, fresh)
    .map((hunk) => formatHunk(hunk, before, after))
    .join('');
}
