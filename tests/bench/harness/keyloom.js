// For the files under peers/, which is a package of its own and so cannot import this one by name.
export * from 'keyloom';
