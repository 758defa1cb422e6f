import { wordsOf } from '../api.js';

/** A part of the editor's form. `read` throws when what was typed makes no sense. */
export interface Control<Value> {
  element: HTMLElement;
  read(): Value;
}

export function parseJson(label: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${label}: ${wordsOf(error)}`, { cause: error });
  }
}

export const linesOf = (text: string): string[] =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

/** Controls that the user adds and removes. */
export class ControlList<Value> {
  private readonly controls = new Set<Control<Value>>();

  constructor(readonly element: HTMLElement) {}

  add(make: (remove: () => void, place: () => number) => Control<Value>): void {
    const remove = (): void => {
      this.controls.delete(control);
      control.element.remove();
    };
    const control = make(remove, () => [...this.controls].indexOf(control));
    this.controls.add(control);
    this.element.append(control.element);
  }

  read(): Value[] {
    return [...this.controls].map((control) => control.read());
  }
}
