import type { ComponentChildren, VNode } from 'preact';

interface ButtonProps {
  /** The keyboard shortcut to show on the button. */
  readonly shortcut?: string;
  readonly onPress: () => void;
  readonly isMain?: boolean;
  readonly isPressed?: boolean;
  readonly isDisabled?: boolean;
  /** Whether the second click of a double click counts. By default it does not, as it would decide the next image. */
  readonly canRepeat?: boolean;
  readonly children: ComponentChildren;
}

export function Button({ shortcut, onPress, isMain, isPressed, isDisabled, canRepeat, children }: ButtonProps): VNode {
  return (
    <button
      type="button"
      class={isMain ? 'main' : undefined}
      aria-pressed={isPressed}
      disabled={isDisabled}
      onMouseDown={returnToShortcuts}
      onClick={({ detail }: MouseEvent) => (detail < 2 || canRepeat) && onPress()}
    >
      {shortcut && <kbd>{shortcut}</kbd>}
      <span>{children}</span>
    </button>
  );
}

/** Takes the focus from a field, and gives it to no button, which Enter would then press. */
export function returnToShortcuts(event: Event): void {
  event.preventDefault();
  (document.activeElement as HTMLElement | null)?.blur();
}
