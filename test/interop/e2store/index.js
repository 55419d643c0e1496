export * from '@ethereumjs/e2store'
