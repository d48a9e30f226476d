/** The loop of a synchronous actor's turns. It is cloned for each actor: see `cloneOf` for what it may not do. */
import type { Frame } from '../../transport/frame.js';
import type { LookAhead } from './look-ahead.js';
import type { Turn } from './turn.js';
import type { TurnContext } from './turn-context.js';
import type { TurnSetting } from './turns.js';

/** Handles the messages that `lookAhead` has seen, until a timer comes due. Returns how many it handled. */
export type TurnLoop = (frame: Frame, lookAhead: LookAhead, ahead: number) => number;

/** What the loop leaves to others. */
export interface Outcomes {
  answer(frame: Frame, result: unknown): void;
  fail(frame: Frame, error: unknown): void;
}

/**
 * V8 inlines only so much code into one function, so beginning and committing a turn are written out here, to leave
 * room for the decoder and the handler. That makes a short turn a fifth cheaper.
 */
export function turnLoop(actor: TurnSetting, turn: Turn, context: TurnContext, outcomes: Outcomes): TurnLoop {
  const { state, time, timers, codec } = actor;
  const { handlers } = actor.commands;
  const { table, row } = state;
  const { cursor } = actor.trail;
  const { writes } = row;
  return (frame, { slots, removals }, ahead) => {
    const { keepsTexts } = table;
    turn.frame = frame;
    for (let index = 0; index < ahead; index++) {
      frame.advance();
      cursor[0] = frame.start;
      let slot = slots[index];
      if (slot < 0 || table.removals !== removals) slot = state.slotFor(frame);
      if (keepsTexts) frame.slot = slot;
      const message = codec.read(frame);
      const { timestamp } = frame;
      turn.slot = slot;
      turn.knownKey = undefined;
      turn.lateBy = Number.isNaN(timestamp) ? frame.lateBy : time.latenessOf(frame);
      turn.origin = frame.origin;
      time.forgetNow();
      row.timestamp = timestamp;
      state.enter(slot);
      try {
        const result = handlers[frame.command](message, context);
        if (result !== undefined || frame.callId !== 0) outcomes.answer(frame, result);
        if (writes.areWaiting) writes.seal();
      } catch (error) {
        outcomes.fail(frame, error);
        continue;
      }
      if (!turn.hasEffects) state.commit();
      else {
        turn.commit();
        if (timers.hasSetDueTimer) return index + 1;
      }
    }
    return ahead;
  };
}
