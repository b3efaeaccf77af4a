import type { ComponentChildren, InputHTMLAttributes } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../core/use-action.ts';
import { Button } from './button.tsx';
import { Failure } from './notices.tsx';

export interface Fields {
  /** Returns a field's trimmed text, or undefined if it is empty or not ticked. */
  text(name: string): string | undefined;
  list(name: string): string[];
  closeDialog(): void;
}

/** A browser lets a required field through if it has only spaces. */
function assertFilled(form: HTMLFormElement): void {
  const blank = [...form.querySelectorAll('input')].find(({ required, value }) => required && !value.trim());
  blank?.focus();
  if (blank) throw new Error(`${blank.labels?.[0]?.textContent} needs more than spaces`);
}

/** A form that keeps what was typed when the gateway refuses it. */
export function Form({
  verb,
  onSubmit,
  onCancel,
  children,
}: {
  verb: string;
  onSubmit(fields: Fields): Promise<unknown>;
  onCancel?(): void;
  children?: ComponentChildren;
}) {
  const action = useAction();
  function submit(event: Event): void {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const data = new FormData(form);
    const list = (name: string) => data.getAll(name).map(String);
    if (action.isBusy) return;
    void action.run(() => {
      assertFilled(form);
      return onSubmit({
        list,
        text: (name) => list(name)[0]?.trim() || undefined,
        closeDialog: () => form.closest('dialog')?.close(),
      });
    });
  }
  return (
    <form class="stack" aria-busy={action.isBusy} onSubmit={submit}>
      {children}
      <Failure of={{ error: action.error }} />
      <Button tone="primary">{verb}</Button>
      {onCancel && <Button onClick={onCancel}>Cancel</Button>}
    </form>
  );
}

type InputProps = { label: string } & Pick<
  InputHTMLAttributes,
  'name' | 'defaultValue' | 'placeholder' | 'required' | 'pattern' | 'maxLength' | 'title'
>;

export const TextField = ({ label, secret, ...input }: InputProps & { secret?: boolean }) => (
  <label class="field">
    <span>{label}</span>
    <input type={(secret ? 'password' : 'text') as 'text'} autocomplete="off" {...input} />
  </label>
);

type SettingFieldProps = InputProps & { value: string; onChange(value: string): Promise<unknown> };

/** A text of the box's, which is saved on Enter or on leaving the field. It keeps the focus, and what is being typed. */
export function SettingField({ label, value, onChange, ...input }: SettingFieldProps) {
  const field = useRef<HTMLInputElement>(null);
  const isTyping = useRef(false);
  useLayoutEffect(() => {
    if (field.current && !isTyping.current) field.current.value = value;
  }, [value]);
  return (
    <label class="field">
      <span>{label}</span>
      <input
        {...input}
        ref={field}
        type="text"
        onInput={() => {
          isTyping.current = true;
        }}
        onBlur={() => {
          isTyping.current = false;
        }}
        onChange={({ currentTarget }) => {
          isTyping.current = false;
          void onChange(currentTarget.value);
        }}
      />
    </label>
  );
}

export type Option = readonly [value: string, label: string];

export interface SelectProps {
  label: string;
  options: readonly Option[];
  name?: string;
  value?: string;
  /** The first choice of a menu in a form, which keeps what is chosen by itself. */
  defaultValue?: string;
  onChange?(value: string): unknown;
}

/** Preact has no `defaultValue` for a menu. */
function chooseFirst(select: HTMLSelectElement | null, value: string | undefined): void {
  if (!select || value === undefined || select.dataset.hasStarted) return;
  select.value = value;
  select.dataset.hasStarted = 'true';
}

export const Select = ({ label, options, name, value, defaultValue, onChange }: SelectProps) => (
  <label class="field">
    <span>{label}</span>
    <select
      name={name}
      value={value}
      ref={(select) => chooseFirst(select, defaultValue)}
      aria-label={label}
      onChange={({ currentTarget }) => onChange?.(currentTarget.value)}
    >
      {options.map(([key, text]) => (
        <option key={key} value={key}>
          {text}
        </option>
      ))}
    </select>
  </label>
);

export interface CheckProps {
  label: ComponentChildren;
  name?: string;
  value?: string;
  checked?: boolean;
  disabled?: boolean;
  onChange?(checked: boolean): unknown;
}

export const Check = ({ label, onChange, ...input }: CheckProps) => (
  <label class="check">
    <input type="checkbox" {...input} onChange={({ currentTarget }) => onChange?.(currentTarget.checked)} />
    <span>{label}</span>
  </label>
);

/** The lifetimes to choose from, in seconds. */
export const LIFETIMES: Option[] = [
  ['86400', 'In a day'],
  ['3600', 'In an hour'],
  ['604800', 'In a week'],
  ['2592000', 'In 30 days'],
  ['31536000', 'In a year'],
];

/** A token's or a link's `maxViewers`. */
export const MaxViewersField = () => (
  <TextField
    label="Most viewers at once"
    name="maxViewers"
    placeholder="Any number"
    pattern="[1-9][0-9]{0,5}"
    title="A whole number above 0"
  />
);
