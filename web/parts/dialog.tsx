import { X } from 'lucide';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { unlessGone } from '../core/api.ts';
import { Button, type ButtonProps } from './button.tsx';
import { Form } from './form.tsx';

function Dialog({ title, onClose, children }: { title: string; onClose(): void; children: ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <div class="row spread">
        <h2>{title}</h2>
        <Button icon={X} label="Close" tone="quiet" onClick={() => dialog.current?.close()} />
      </div>
      {children}
    </dialog>
  );
}

type OpenerProps = Pick<ButtonProps, 'icon' | 'label' | 'tone'> & {
  text: string;
  title?: string;
  children: ComponentChildren;
};

/** A button and the dialog that it opens. The content starts afresh each time. */
export function DialogButton({ text, title = text, children, ...button }: OpenerProps) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)}>
        {text}
      </Button>
      {isOpen && (
        <Dialog title={title} onClose={() => setOpen(false)}>
          {children}
        </Dialog>
      )}
    </>
  );
}

/**
 * A button that asks before it does something that cannot be undone.
 */
export const ConfirmButton = ({
  verb,
  what,
  onConfirm,
  children,
}: {
  verb: string;
  what: string;
  onConfirm(): Promise<unknown>;
  children: ComponentChildren;
}) => (
  <DialogButton text={verb} title={`${verb} ${what}?`} label={`${verb} ${what}`} tone="danger">
    <Form verb={verb} onSubmit={({ closeDialog }) => onConfirm().catch(unlessGone).then(closeDialog)}>
      <p>{children}</p>
    </Form>
  </DialogButton>
);
