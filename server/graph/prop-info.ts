import { defaultOf, POD_TYPES, type Pod, type PodType, type PodValues, propertyOf } from '../pipewire/pod.ts';
import { PROP_INFO } from '../pipewire/spa.ts';

/** What a node says about one of its Props. */
export interface PropInfo {
  /** The property's key in Props. One without a key is found by `name`, in the Props' `params`. */
  id: number | undefined;
  name: string | undefined;
  description: string | undefined;
  /** A value of the property's type, or a choice of such values. */
  type: Pod | undefined;
  /** A menu's values and their labels, alternating. */
  labels: Pod[];
  isArray: boolean;
}

export function propInfoOf(param: Pod): PropInfo {
  function field<Type extends PodType>(key: number, type: Type): PodValues[Type] | undefined {
    const value = defaultOf(propertyOf(param, key));
    return value?.type === type ? (value.value as PodValues[Type]) : undefined;
  }
  return {
    id: field(PROP_INFO.id, 'Id'),
    name: field(PROP_INFO.name, 'String'),
    description: field(PROP_INFO.description, 'String'),
    type: propertyOf(param, PROP_INFO.type),
    labels: field(PROP_INFO.labels, 'Struct') ?? [],
    isArray: field(PROP_INFO.container, 'Id') === POD_TYPES.indexOf('Array'),
  };
}
