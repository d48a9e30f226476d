/** Reads and writes stored values without the app. An instance of a registered class gets an empty class of the same name. */
import { types } from 'node:util';
import { ClassRegistry, type ObjectKind } from '../codec/stored/classes.js';
import { StoredCodec } from '../codec/stored/stored-codec.js';

class StandInClasses extends ClassRegistry {
  override prototypeOf(name: string): object {
    if (!this.has(name)) this.add(name, Object.defineProperty(class {}, 'name', { value: name }).prototype);
    return super.prototypeOf(name);
  }

  /** The stand-in for a class of errors does not extend `Error`. */
  override kindOf(value: object): ObjectKind | undefined {
    const kind = super.kindOf(value);
    return kind === 'instance' && types.isNativeError(value) ? 'error' : kind;
  }
}

export const openCodec = new StoredCodec(new StandInClasses({}));
