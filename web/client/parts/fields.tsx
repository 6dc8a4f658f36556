import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { useUrlState } from '../state/url.ts';

interface FieldProps {
  label: string;
  /** Shown beside the field, and read out with it. */
  error?: string;
  value: string | undefined;
  onChange: (value: string | undefined) => void;
}

function Field(props: { id: string; label: string; error?: string; children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={props.id}>{props.label}</label>
      {props.children}
      {props.error && (
        <span class="field-error" id={`${props.id}-error`} role="alert">
          {props.error}
        </span>
      )}
    </div>
  );
}

function controlOf(id: string, error?: string): { id: string; 'aria-invalid'?: true; 'aria-describedby'?: string } {
  return error ? { id, 'aria-invalid': true, 'aria-describedby': `${id}-error` } : { id };
}

/** A value, or a value with the words to show for it. */
export type Choice = string | { value: string | undefined; label: string };

interface SelectProps extends FieldProps {
  choices: readonly Choice[];
  /** Adds a first choice with these words, whose value is undefined. */
  none?: string;
}

export function Select({ label, error, value, onChange, choices, none }: SelectProps): VNode {
  const id = useId();
  const options = choices.map((each) => (typeof each === 'string' ? { value: each, label: each || '(none)' } : each));
  if (none) options.unshift({ value: undefined, label: none });
  // A link may name a value that the data no longer has, and the selector must not show another in its place.
  if (!options.some((option) => option.value === value)) options.unshift({ value, label: value ?? '' });
  return (
    <Field id={id} label={label} error={error}>
      <select
        {...controlOf(id, error)}
        onChange={(event) => onChange(options[event.currentTarget.selectedIndex]?.value)}
      >
        {options.map((option) => (
          <option key={option.value ?? null} selected={option.value === value}>
            {option.label}
          </option>
        ))}
      </select>
    </Field>
  );
}

interface InputProps extends FieldProps {
  type?: 'text' | 'search' | 'date' | 'number' | 'password';
  placeholder?: string;
  suggestions?: readonly string[];
  onFocus?: () => void;
  /** Reports the value once typing pauses, for a field whose every change costs a request. */
  lazy?: boolean;
}

/** A value that is still changing, if there is one, and its setter. `report` gets it once it has rested for `pauseMs`. */
export function useDebounced<T>(report: (value: T) => void, pauseMs: number): [T | undefined, (value: T) => void] {
  const [pending, setPending] = useState<T>();
  const timer = useRef(0);
  useEffect(() => () => clearTimeout(timer.current), []);
  const change = (value: T): void => {
    setPending(value);
    clearTimeout(timer.current);
    timer.current = window.setTimeout(() => {
      report(value);
      setPending(undefined);
    }, pauseMs);
  };
  return [pending, change];
}

const TYPING_PAUSE = 300;

/** An empty field's value is undefined. */
export function Input({ label, error, value, onChange, type, suggestions, lazy, ...rest }: InputProps): VNode {
  const id = useId();
  const report = (text: string): void => onChange(text || undefined);
  const [typed, reportLater] = useDebounced(report, TYPING_PAUSE);
  const [unfinished, setUnfinished] = useState<string>();
  const onInput = (text: string): void => {
    // A date that is being typed reads as empty, or as the year 0002. It counts as no date, and a default that the page
    // then falls back on must not overwrite it.
    const isUnfinished = type === 'date' && !/^[1-9]/.test(text);
    setUnfinished(isUnfinished ? text : undefined);
    (lazy ? reportLater : report)(isUnfinished ? '' : text);
  };
  return (
    <Field id={id} label={label} error={error}>
      <input
        {...controlOf(id, error)}
        {...rest}
        type={(type ?? 'text') as 'text'}
        max={type === 'date' ? '9999-12-31' : undefined}
        list={`${id}-list`}
        autocomplete="off"
        value={unfinished ?? typed ?? value ?? ''}
        onBlur={() => setUnfinished(undefined)}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((suggestion) => (
            <option value={suggestion} />
          ))}
        </datalist>
      )}
    </Field>
  );
}

/** The range that `DateRange` keeps in the address, as parameters for the API. `prefix` tells a page's ranges apart. */
export function useDateRange(prefix = ''): { _since?: string; _until?: string } {
  return { _since: useUrlState(`${prefix}_since`)[0], _until: useUrlState(`${prefix}_until`)[0] };
}

export function DateRange({ prefix = '' }: { prefix?: string }): VNode {
  const [since, setSince] = useUrlState(`${prefix}_since`);
  const [until, setUntil] = useUrlState(`${prefix}_until`);
  return (
    <>
      <Input type="date" label="From" value={since} onChange={setSince} lazy />
      <Input type="date" label="To" value={until} onChange={setUntil} lazy />
    </>
  );
}

export function Toggle(props: { on: boolean; onChange: (on: boolean) => void; children: string }): VNode {
  return (
    <button class="small quiet" aria-pressed={props.on} onClick={() => props.onChange(!props.on)}>
      {props.children}
    </button>
  );
}

/** Whether a card shows its table in place of its chart, kept in the address as `<id>.view`, and the button for that. */
export function useTableToggle(id: string): [boolean, VNode] {
  const [view, setView] = useUrlState(`${id}.view`);
  const isTable = view === 'table';
  const toggle = (
    <Toggle on={isTable} onChange={(on) => setView(on ? 'table' : undefined)}>
      Table
    </Toggle>
  );
  return [isTable, toggle];
}
