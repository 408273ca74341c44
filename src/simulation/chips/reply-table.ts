/** Replies by command, for chips that have no address space. Reads go on where the last one ended. */
export class ReplyTable {
  private readonly replies = new Map<string, Uint8Array>();
  private selected = '';
  private position = 0;

  set(command: ArrayLike<number>, bytes: ArrayLike<number>): void {
    this.replies.set(Array.from(command).join(), Uint8Array.from(bytes));
  }

  select(command: ArrayLike<number>): void {
    this.selected = Array.from(command).join();
    this.position = 0;
  }

  read(length: number): Uint8Array {
    const reply = new Uint8Array(length);
    reply.set(this.replies.get(this.selected)?.subarray(this.position, this.position + length) ?? []);
    this.position += length;
    return reply;
  }
}
