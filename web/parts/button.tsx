import type { IconNode } from 'lucide';
import type { ComponentChildren } from 'preact';
import { Icon } from './icon.tsx';

export interface ButtonProps {
  icon?: IconNode;
  /** The accessible name, for a button that has no text or whose text does not say what it acts on. */
  label?: string;
  tone?: 'primary' | 'danger' | 'quiet';
  pressed?: boolean;
  disabled?: boolean;
  /** Without a handler, the button submits its form. */
  onClick?(): unknown;
  children?: ComponentChildren;
}

export const Button = ({ icon, label, tone, pressed, disabled, onClick, children }: ButtonProps) => (
  <button
    type={onClick ? 'button' : 'submit'}
    class={`button ${tone ?? ''}`}
    aria-label={label}
    title={children ? undefined : label}
    aria-pressed={pressed}
    disabled={disabled}
    onClick={onClick}
  >
    {icon && <Icon of={icon} />}
    {children}
  </button>
);
