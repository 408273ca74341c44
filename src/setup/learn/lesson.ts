// What the user is asked to do, and the frames that it gives.

export type Frame = Uint8Array;

export interface Take {
  /** From the request until the user was ready. */
  readonly moving: readonly Frame[];
  /** From then on, with the fingers as asked. */
  readonly held: readonly Frame[];
  /** More of the same, which only the check of the finished node may see. */
  readonly withheld: readonly Frame[];
}

/** In the order in which they are asked for. */
export const requests = {
  untouched: 'Keep your hands off the panel.',
  topLeft: 'Put one finger as far into the top left corner as it goes, and leave it down.',
  topRight: 'Slide it slowly along the edge, into the top right corner.',
  bottomRight: 'Slide it on, into the bottom right corner.',
  bottomLeft: 'Slide it on, into the bottom left corner.',
  back: 'Slide it back into the top left corner.',
  two: 'Leave it there, and draw slow circles in the middle with a second finger.',
  second: 'Lift the first finger, and keep circling with the second.',
  many: 'Add as many fingers as fit, and keep circling with all of them.',
  lifted: 'Lift all fingers.',
} as const;

/** These come when the node is written, and are read as the node says. */
export const checks = {
  start: 'To check the result, put one finger into the bottom left corner, and leave it down.',
  diagonal: 'Slide it slowly in a straight line, into the top right corner.',
  end: 'Lift it.',
} as const;

export type Pose = keyof typeof requests;
export type Lesson = Readonly<Record<Pose, Take>>;
export type Check = Readonly<Record<keyof typeof checks, Take>>;

export const circling: readonly string[] = ['two', 'second', 'many'] satisfies Pose[];

/** The one finger's way round the edge. */
export function roundOf({ topLeft, topRight, bottomRight, bottomLeft, back }: Lesson): Frame[] {
  const slides = [topRight, bottomRight, bottomLeft, back];
  return [...topLeft.held, ...slides.flatMap(({ moving, held }) => [...moving, ...held])];
}

/** The same takes, with each frame cut down to some of its bytes. */
export function cropped<Takes extends Partial<Record<string, Take>>>(
  takes: Takes,
  start: number,
  end: number,
): Takes {
  const crop = (frames: readonly Frame[]): Frame[] => frames.map((frame) => frame.subarray(start, end));
  const entries = Object.entries(takes as Record<string, Take>).map(([name, { moving, held, withheld }]) => [
    name,
    { moving: crop(moving), held: crop(held), withheld: crop(withheld) },
  ]);
  return Object.fromEntries(entries);
}
