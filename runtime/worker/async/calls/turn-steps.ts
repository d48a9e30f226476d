/** The steps that one run of a turn carries out. */
import type { CallDesk } from './call-desk.js';
import type { CallRecord, StepCall } from './call-record.js';
import type { Outcome } from './outcome.js';
import type { StepPlan } from './step-plan.js';
import { type StepOwner, type StepPhase, StepRun } from './step-run.js';
import { isInStepWork } from './work-stack.js';

export class TurnSteps implements StepOwner {
  working = 0;
  private readonly all: StepRun[] = [];
  private open = 0;
  private due: StepRun[] = [];
  private delayed = 0;

  /** `onChange` is called whenever the turn may have something new to do. */
  constructor(
    private readonly record: CallRecord,
    private readonly desk: CallDesk,
    private readonly onChange: () => void,
  ) {}

  /** 'retry' if all wait out a delay. */
  get waitFor(): 'step' | 'retry' | undefined {
    if (this.open === 0) return undefined;
    return this.delayed === this.open ? 'retry' : 'step';
  }

  /** Whether the caller is the work of a step. It is O(1) while no work is under way. */
  get isInWork(): boolean {
    return this.working > 0 && isInStepWork();
  }

  add(number: number, call: StepCall, plan: StepPlan): void {
    const step = new StepRun(this.record.id, number, call, plan, this.desk, this);
    this.all.push(step);
    this.open++;
    step.begin();
  }

  /** Only within a step of the thread, so that no work starts on one that has halted. */
  startDue(): void {
    if (this.due.length === 0) return;
    for (const step of this.due.splice(0)) if (step.phase === 'due') step.work();
  }

  giveUp(): void {
    for (const step of this.all) if (step.phase !== 'over') step.giveUp();
  }

  onPhase(step: StepRun, from: StepPhase): void {
    const { phase } = step;
    this.delayed += Number(phase === 'delayed') - Number(from === 'delayed');
    if (phase === 'due') this.due.push(step);
    if (phase === 'over') this.open--;
    if (phase !== 'working') this.onChange();
  }

  onEnd({ number }: StepRun, outcome: Outcome): void {
    this.record.end(number, outcome);
    this.desk.markChanged();
  }
}
