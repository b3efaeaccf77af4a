/** Whether a secret has the shape of a signed JWT. A token that the gateway has made never does. */
export const isJwt = (secret: string): boolean => /^ey[\w-]+\.[\w-]+\.[\w-]*$/.test(secret);
