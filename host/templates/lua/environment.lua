---@meta

---Each joins its arguments with spaces, and writes them to the call's log.
---@class log
---@field trace fun(...: any) Also spells out tables.
---@field debug fun(...: any)
---@field info fun(...: any)
---@field notice fun(...: any)
---@field warn fun(...: any)
---@field error fun(...: any)
log = {}

---@class tollbar
---@field config table The data of the policy's config model. Read its values in a function.
tollbar = {}

---Adds to a counter that all of the policy's instances share.
---@param name string
---@param amount? integer 1 if it is left out. 0 only reads the counter.
---@return integer total
function tollbar.count(name, amount) end

---Sends an event of the policy's API model.
---@param name string
---@param fields? table
function tollbar.emit(name, fields) end

---What `validate` returns. With no `error`, the configuration may go live.
---@class validate.results
---@field error? string
---@field path? string
