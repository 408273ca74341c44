/** A finger in a slot. `isNew` marks one that has taken the slot from another, with no frame between. */
interface Slotted {
  readonly id: number;
  readonly isNew: boolean;
}

export interface StrokeListener<Finger, Stroke> {
  press(finger: Finger): Stroke;
  /** For each frame that has the finger, the first too. */
  move(stroke: Stroke, finger: Finger): void;
  lift(stroke: Stroke): void;
}

/** Turns frames, each of which lists all that is down, into strokes. It allocates, so it is not for the daemon. */
export class StrokeReader<Finger extends Slotted, Stroke> {
  private readonly bySlot = new Map<number, Stroke>();

  constructor(private readonly listener: StrokeListener<Finger, Stroke>) {}

  read(fingers: readonly Finger[]): void {
    const { bySlot, listener } = this;
    for (const [slot, stroke] of bySlot) {
      if (fingers.some(({ id, isNew }) => id === slot && !isNew)) continue;
      bySlot.delete(slot);
      listener.lift(stroke);
    }
    for (const finger of fingers) {
      if (!bySlot.has(finger.id)) bySlot.set(finger.id, listener.press(finger));
      listener.move(bySlot.get(finger.id)!, finger);
    }
  }
}
