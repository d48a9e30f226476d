/** Takes in a route's watermarks on one thread: that of a frame, and those that other senders have left without one. */
import type { Participant } from '../../routing/participant.js';
import { Status } from '../../time/watermark-merge.js';
import type { Frame } from '../../transport/frame.js';
import type { ActorTime } from '../actor/actor-time.js';

export class WatermarkReader {
  /** By route and sender: the number of the last announcement that was taken in. */
  private readonly heard: Int32Array;
  /** By sender: what it has left, between reading that and taking it in. */
  private readonly numbers: Int32Array;
  private readonly marks: Float64Array;

  constructor(private readonly participant: Participant) {
    const { routes, threads } = participant.mesh.layout;
    this.heard = new Int32Array(routes * threads);
    this.numbers = new Int32Array(threads);
    this.marks = new Float64Array(threads);
  }

  /**
   * `epoch` is that of this thread's last cut. Returns false, having done nothing, if it must cut first: what a sender
   * has left may be from after the sender's cut.
   */
  read(frame: Frame, sender: number, epoch: number, time: ActorTime): boolean {
    const { heard, numbers, marks } = this;
    const { codec, mesh, self } = this.participant;
    const { quietMarks } = mesh;
    const route = frame.target;
    const [watermark, status, number] = codec.read(frame) as [number, Status, number];
    if (sender !== mesh.host) {
      for (let other = 0; other < numbers.length; other++) {
        numbers[other] = quietMarks.numberOf(route, other, self);
        marks[other] = quietMarks.markOf(route, other, self);
      }
      quietMarks.fence(route, self);
      if (mesh.cutSignal.epoch !== epoch) return false;
      const first = route * numbers.length;
      heard[first + sender] = number;
      for (let other = 0; other < numbers.length; other++) {
        // What the frame's own sender has left may cover the rest of the open batch.
        if (other === sender || ((numbers[other] - heard[first + other]) | 0) <= 0) continue;
        heard[first + other] = numbers[other];
        time.hear(route, other, marks[other], Status.active);
      }
    }
    time.hear(route, sender, watermark, status);
    return true;
  }
}
