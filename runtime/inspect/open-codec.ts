/** Reads stored values without the app. An instance of a registered class gets an empty class of the same name. */
import { ClassRegistry } from '../codec/stored/classes.js';
import { StoredCodec } from '../codec/stored/stored-codec.js';

class StandInClasses extends ClassRegistry {
  private readonly standIns = new Map<string, new () => object>();

  override prototypeOf(name: string): object {
    if (!this.standIns.has(name)) this.standIns.set(name, Object.defineProperty(class {}, 'name', { value: name }));
    return this.standIns.get(name)!.prototype as object;
  }
}

class OpenCodec extends StoredCodec {
  override readonly classes = new StandInClasses({});
}

export const openCodec: StoredCodec = new OpenCodec({});
